# Tailwatch needs only Go and make. Tools are built into .tools on first use.

export CGO_ENABLED := 0

PREFIX  ?= $(HOME)/.local
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
LDFLAGS := -X tailwatch/internal/buildinfo.version=$(VERSION)

INFLUXD  := .tools/influxd
LINTER   := .tools/golangci-lint

.PHONY: build demo test lint install bench clean

build: ## Build bin/monitor and bin/ingest
	go build -ldflags '$(LDFLAGS)' -o bin/ ./cmd/monitor ./cmd/ingest

demo: build ## Play a simulated market through the monitor, until Ctrl-C
	bin/monitor demo $(ARGS)

test: $(INFLUXD) ## Run the tests, against real NATS and InfluxDB servers
	go test -timeout 30m ./...

lint: $(LINTER) ## Run gofmt, go vet and golangci-lint, on the tests too
	@unformatted=$$(gofmt -l $$(go list -f '{{.Dir}}' ./...)); [ -z "$$unformatted" ] || { echo "not formatted: $$unformatted"; exit 1; }
	go vet ./...
	$(LINTER) run ./...

install: build ## Copy both commands to $(PREFIX)/bin
	mkdir -p '$(DESTDIR)$(PREFIX)/bin'
	install -m 755 bin/monitor bin/ingest '$(DESTDIR)$(PREFIX)/bin/'

bench: build ## Measure a full replay, then the models
	go run ./tools/bench $(ARGS)
	go test -run '^$$' -bench . -benchtime 0.5s ./...

clean:
	rm -rf bin

# The last InfluxDB that builds without cgo and serves the v2 write API.
$(INFLUXD):
	GOBIN='$(CURDIR)/.tools' go install github.com/influxdata/influxdb/cmd/influxd@v1.8.10

$(LINTER):
	GOBIN='$(CURDIR)/.tools' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
