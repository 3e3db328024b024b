package stream

import (
	"log/slog"
	"strings"
	"testing"
)

func TestEachObjectLeavesOutADamagedOne(t *testing.T) {
	var logged strings.Builder
	server, err := StartServer(ServerOptions{Dir: t.TempDir(), Address: "127.0.0.1:0", Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	defer server.Stop()
	conn, err := Connect(t.Context(), Options{Embedded: server, Log: slog.New(slog.NewTextHandler(&logged, nil))})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	damaged := Hash([]byte("as it was"))
	if _, err := conn.objects.PutBytes(t.Context(), damaged, []byte("as it is")); err != nil {
		t.Fatal(err)
	}
	if _, err := conn.PutObject(t.Context(), []byte("whole")); err != nil {
		t.Fatal(err)
	}

	var got []string
	err = conn.EachObject(t.Context(), func(data []byte) error {
		got = append(got, string(data))
		return nil
	})
	if err != nil || len(got) != 1 || got[0] != "whole" {
		t.Errorf("got %q and error %v, want the whole object alone", got, err)
	}
	if !strings.Contains(logged.String(), damaged) {
		t.Errorf("the log does not name the damaged object: %s", &logged)
	}
}
