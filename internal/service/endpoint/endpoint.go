// Package endpoint lets commands find a running monitor through its state folder.
package endpoint

import (
	"encoding/json"
	"net"
	"os"
	"path/filepath"
)

const fileName = "endpoints.json"

// Endpoints says where a running monitor can be reached.
type Endpoints struct {
	HTTP string `json:"http"`
	NATS string `json:"nats"` // without credentials
}

// Read returns the endpoints of the monitor that runs on a state folder, and false if none has left any.
func Read(stateDir string) (e Endpoints, found bool) {
	data, err := os.ReadFile(filepath.Join(stateDir, fileName))
	found = err == nil && json.Unmarshal(data, &e) == nil
	return e, found
}

// Write leaves the endpoints in a state folder until remove is called.
func (e Endpoints) Write(stateDir string) (remove func(), err error) {
	path := filepath.Join(stateDir, fileName)
	data, err := json.Marshal(e)
	if err != nil {
		return nil, err
	}
	return func() { _ = os.Remove(path) }, os.WriteFile(path, append(data, '\n'), 0o600)
}

// Dialable turns an address to listen on into one that a client on this machine can use.
func Dialable(listen string) string {
	host, port, err := net.SplitHostPort(listen)
	if err == nil && (host == "" || net.ParseIP(host).IsUnspecified()) {
		return net.JoinHostPort("127.0.0.1", port)
	}
	return listen
}
