package main

import (
	"regexp"

	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/stat"
	"github.com/grafana/grafana-foundation-sdk/go/statetimeline"
	"github.com/grafana/grafana-foundation-sdk/go/table"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

// This file has the looks of the panels. Their queries come from influx.go and operations.go.

// timeField is what both data sources call the time of a row.
const timeField = "Time"

type property = dashboard.DynamicConfigValue

func newPanel(kind, title, about string, c column) *dashboard.PanelBuilder {
	defaults := dashboard.FieldConfig{Thresholds: c.thresholds(), Mappings: c.mappings}
	if c.unit != "" {
		defaults.Unit, defaults.Decimals = &c.unit, &c.decimals
	}
	return dashboard.NewPanelBuilder().Type(kind).Title(title).Description(about).
		FieldConfig(dashboard.FieldConfigSource{Defaults: defaults, Overrides: []dashboard.DashboardFieldConfigSourceOverrides{}})
}

// graph draws lines in the format of the column, with its limit as a dashed line. Its legend shows no values: the
// last one of a line that has ended would pass for the current one.
func graph(title, about string, c column, style timeseries.FieldConfig) *dashboard.PanelBuilder {
	options := timeseries.NewOptions()
	options.Legend.ShowLegend = true
	options.Tooltip = common.VizTooltipOptions{Mode: common.TooltipDisplayModeMulti, Sort: common.SortOrderDescending}
	style.LineWidth, style.ShowPoints = new(1.0), new(common.VisibilityModeNever)
	if c.steps != nil {
		style.ThresholdsStyle = &common.GraphThresholdsStyleConfig{Mode: common.GraphThresholdsStyleModeDashed}
	}
	return newPanel("timeseries", title, about, c).Options(options).Custom(style).
		ColorScheme(dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdPaletteClassic))
}

func fixedColour(colour string) property {
	return property{Id: "color", Value: dashboard.FieldColor{Mode: dashboard.FieldColorModeIdFixed, FixedColor: &colour}}
}

// figure shows one number: that of the named field or, without a name, of the only numeric one.
func figure(about string, c column, field string) *dashboard.PanelBuilder {
	options := stat.NewOptions()
	options.GraphMode, options.TextMode = common.BigValueGraphModeNone, common.BigValueTextModeValue
	options.Orientation, options.ReduceOptions.Calcs = common.VizOrientationAuto, []string{"last"}
	if field != "" {
		options.ReduceOptions.Fields = new("/^" + regexp.QuoteMeta(field) + "$/")
	}
	return newPanel("stat", c.label, about, c).Options(options)
}

// grid is a table whose fields are named by the columns' labels. It is sorted by one of them, largest first.
func grid(title, about, sortBy string, columns ...column) *dashboard.PanelBuilder {
	options := table.NewOptions()
	options.Footer = nil
	if sortBy != "" {
		options.SortBy = []common.TableSortByFieldState{{DisplayName: sortBy, Desc: new(true)}}
	}
	p := newPanel("table", title, about, column{}).Options(options)
	for _, c := range columns {
		var properties []property
		if c.unit != "" {
			properties = append(properties, property{Id: "unit", Value: c.unit}, property{Id: "decimals", Value: c.decimals})
		}
		if c.mappings != nil {
			properties = append(properties, property{Id: "mappings", Value: c.mappings})
		}
		if c.steps != nil || c.mappings != nil {
			properties = append(properties, property{Id: "thresholds", Value: c.thresholds()},
				property{Id: "custom.cellOptions", Value: common.NewTableColorTextCellOptions()})
		}
		if properties != nil {
			p.OverrideByName(c.label, properties)
		}
	}
	return p
}

// timeline shows a band of states for each series.
func timeline(title, about string, c column) *dashboard.PanelBuilder {
	options := statetimeline.NewOptions()
	options.Legend = common.VizLegendOptions{DisplayMode: common.LegendDisplayModeList, Placement: common.LegendPlacementBottom, Calcs: []string{}}
	options.Tooltip = common.VizTooltipOptions{Mode: common.TooltipDisplayModeSingle, Sort: common.SortOrderNone}
	// Coloured by thresholds, the panel would put them in place of the column's words.
	return newPanel("state-timeline", title, about, c).Options(options).
		ColorScheme(dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdPaletteClassic))
}

// keep is a transformation that leaves only the named fields, in that order.
func keep(fields ...string) []dashboard.DataTransformerConfig {
	type names struct {
		Names []string `json:"names"`
	}
	order := map[string]int{}
	for i, field := range fields {
		order[field] = i
	}
	return []dashboard.DataTransformerConfig{
		{Id: "filterFieldsByName", Options: struct {
			Include names `json:"include"`
		}{names{fields}}},
		{Id: "organize", Options: struct {
			Order map[string]int `json:"indexByName"`
		}{order}},
	}
}

func labels(columns []column) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.label
	}
	return names
}
