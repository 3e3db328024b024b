// Package journal defines what the monitor stores: the records of its journal, its snapshots, and their encoding.
// Where they are stored is the business of package stream.
package journal

import (
	"time"

	"tailwatch/internal/alert"
	"tailwatch/internal/engine"
	"tailwatch/internal/market"
)

// Setup is everything in the settings that bears on results.
type Setup struct {
	Label    string          `json:"label,omitempty"`
	Universe market.Universe `json:"universe"`
	// Adopted is what the first load announced or, until then, the symbols seen. It fills what the config leaves open.
	Adopted   market.Universe `json:"adopted,omitzero"`
	Announced bool            `json:"announced,omitempty"`
	Settings  engine.Settings `json:"settings"`
	Rules     alert.Rules     `json:"rules"`
}

// Input says how far the input stream had been used.
type Input struct {
	Seq  uint64 `json:"seq"`  // the last message read
	Keep uint64 `json:"keep"` // the first message that a restart must read again
}

// Close is the part of a record that tells of one closed day.
type Close struct {
	Day     market.Day    `json:"day"`
	History bool          `json:"history,omitempty"`
	Report  engine.Report `json:"report"`
	// Calibrated says that a new calibration took effect at this close, and Fits how it came out.
	Calibrated bool         `json:"calibrated,omitempty"`
	Fits       []engine.Fit `json:"fits,omitempty"`
}

// Record is one step of the monitor: a close, a change of settings, a request for calibration, or an alert between
// closes. Its other fields give the position after that step, so the newest record alone says where to go on.
type Record struct {
	Close     *Close `json:"close,omitempty"`
	Setup     *Setup `json:"setup,omitempty"`
	Requested bool   `json:"requested,omitempty"` // a calibration through LastClosed was asked for

	Build       string        `json:"build"`
	Label       string        `json:"label,omitempty"`
	SetupSeq    uint64        `json:"setup_seq"`             // the record that holds the settings in force
	Calibration string        `json:"calibration,omitempty"` // the object that holds the calibration in force
	LastClosed  market.Date   `json:"last_closed,omitzero"`
	Alerts      alert.Outcome `json:"alerts,omitzero"`
	Input       Input         `json:"input"`
}

// Entry is a record with its place in the journal.
type Entry struct {
	Seq  uint64
	Time time.Time
	*Record
}
