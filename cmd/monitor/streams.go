package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"tailwatch/internal/cli"
	"tailwatch/internal/config"
	"tailwatch/internal/service"
	"tailwatch/internal/stream"
)

// withStreams runs work on what a monitor has stored, whether or not it is running: through its NATS server or, for
// a stopped one with an embedded server, by opening its state folder.
func withStreams(cmd *cobra.Command, c *config.Config, work func(*stream.Conn) error) error {
	if c.NATS.URL == "" && !cmd.Flags().Changed("listen") {
		if _, err := os.Stat(c.State); err != nil {
			return fmt.Errorf("no monitor has run in %s; name its folder with --state, or its server with --nats", c.State)
		}
		if err := withSite(cmd, *c, work); !errors.Is(err, service.ErrStateInUse) {
			return err
		}
	}
	conn, err := connect(cmd, c)
	if err != nil {
		return err
	}
	defer conn.Close()
	return work(conn)
}

// withSite opens a state folder for work, on a port that no feed knows.
func withSite(cmd *cobra.Command, c config.Config, work func(*stream.Conn) error) error {
	c.NATS.Listen = anyPort
	site, err := service.OpenSite(cmd.Context(), &c, cli.Logger(cmd))
	if err != nil {
		return err
	}
	defer site.Close()
	return work(site.Conn)
}
