package service

import (
	"archive/zip"
	"encoding/json"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"tailwatch/internal/backup"
	"tailwatch/internal/config"
	"tailwatch/internal/engine"
	"tailwatch/internal/journal"
	"tailwatch/internal/market"
	"tailwatch/internal/stream"
	"tailwatch/internal/testkit"
	"tailwatch/internal/testkit/scenario"
)

var writeFixture = flag.Bool("fixture", false, "write the fixture of the current format, if there is none")

// A fixture is a zip of what one format's release left behind: a state folder, a backup of it, and this.
type expectation struct {
	Settings         []string
	Measures, Alerts string
	Rejected         uint64
	Open             market.Date   // a day with prices and no close
	Report           engine.Report // what closing it gave
}

func TestEveryStoredFormatOpensWhole(t *testing.T) {
	t.Parallel()
	for version := 1; version <= journal.Version; version++ {
		path := fmt.Sprintf("testdata/format-%d.zip", version)
		if _, err := os.Stat(path); err != nil && *writeFixture && version == journal.Version {
			makeFixture(t, path)
		}
		archive, err := zip.OpenReader(path)
		must(t, err)
		dir := t.TempDir()
		must(t, os.CopyFS(dir, archive))
		data, err := fs.ReadFile(archive, "expected.json")
		must(t, err)
		archive.Close()
		var want expectation
		must(t, json.Unmarshal(data, &want))
		want.check(t, settings(t, append(want.Settings, "state="+filepath.Join(dir, "state"))...))

		c, file := settings(t, want.Settings...), filepath.Join(dir, "backup")
		header, err := backup.Check(file)
		must(t, err)
		site, err := OpenSite(t.Context(), c, logger(t))
		must(t, err)
		must(t, backup.Restore(t.Context(), site.Conn, file, header))
		site.Close()
		want.check(t, c)
	}
}

func (want expectation) check(t *testing.T, c *config.Config) {
	m := start(t, c)
	m.matches(scenario.Result{Measures: want.Measures, Alerts: want.Alerts})
	must(t, m.conn.SendClose(t.Context(), stream.Close{Date: want.Open}))
	goesOn := func() {
		m.settle()
		for _, e := range want.Report.Entities {
			got, _ := m.Status().Report.Entity(e.Entity)
			for measure, value := range e.Values {
				// The close waits for a new fit, which another processor or a better optimiser may end slightly elsewhere.
				testkit.Near(t, e.Entity+" "+string(measure), got.Values[measure], value, 0.02*max(1, value, -value))
			}
		}
	}
	goesOn()
	if reply := m.rebuild(want.Open); reply.Days != 1 || m.Status().Input.Rejected != want.Rejected { // this reads every record and calibration
		t.Errorf("got %+v and %+v", reply, m.Status().Input)
	}
	goesOn()
}

func makeFixture(t *testing.T, path string) {
	dir, data := t.TempDir(), scenario.Small(t).Slice(0, first+5)
	want := expectation{Open: data.Last(), Settings: append(slices.Clone(scenario.Quick),
		"portfolios.p.weights=equal", "vine.scenarios=1000", "alerts.always={measure: var_99, above: 0, entities: [system]}")}
	m := start(t, settings(t, append(want.Settings, "state="+filepath.Join(dir, "state"))...))
	m.load(data.Slice(0, first+2))
	m.live(data.Days[first+2 : first+4]...)
	m.rebuild(data.Days[first+3].Date)
	_, err := m.term.Load().recalibrateNow(t.Context())
	must(t, err)
	m.send(data.Days[first+4], market.Batch{Ticks: []market.Tick{{Symbol: "STRAY", Date: data.Last(), Price: 1}}})
	m.drain()
	want.Measures, want.Alerts, want.Rejected = m.get("/api/v1/measures.csv"), m.get("/api/v1/alerts.csv"), m.Status().Input.Rejected
	_, err = backup.Save(t.Context(), m.conn, filepath.Join(dir, "backup"))
	must(t, err)
	m.stop()

	c := settings(t, want.Settings...)
	must(t, os.CopyFS(c.State, os.DirFS(filepath.Join(dir, "state"))))
	m = start(t, c)
	must(t, m.conn.SendClose(t.Context(), stream.Close{Date: want.Open}))
	m.settle()
	want.Report = *m.Status().Report
	text, _ := json.Marshal(want)
	must(t, os.WriteFile(filepath.Join(dir, "expected.json"), text, 0o600))
	must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	file, err := os.Create(path)
	must(t, err)
	defer file.Close()
	archive := zip.NewWriter(file)
	must(t, archive.AddFS(os.DirFS(dir)))
	must(t, archive.Close())
}
