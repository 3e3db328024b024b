package study

import "tailwatch/internal/market"

// notice says that a holding or a portfolio did not take its usual course on some day.
type notice struct {
	Subject string
	Kind    noticeKind
	Detail  string
}

type noticeKind string

const (
	noPrice       noticeKind = "no_price"
	carried       noticeKind = "carried"
	resumed       noticeKind = "resumed"
	warmingUp     noticeKind = "warming_up"
	fewCommonDays noticeKind = "few_common_days"
	fitKept       noticeKind = "fit_kept"
	fitFailed     noticeKind = "fit_failed"
	noForecast    noticeKind = "no_forecast"
	noFrontier    noticeKind = "no_frontier"
)

// spell is a run of days with the same kind of notice on one subject. Its Detail is that of the first.
type spell struct {
	notice
	From, To market.Date
	Days     int
}

// logbook joins the days' notices into spells, in the order in which they began.
type logbook struct {
	spells []*spell
	open   map[notice]*spell // without their Detail
}

// add takes the notices of the next day.
func (l *logbook) add(date market.Date, notices []notice) {
	open := map[notice]*spell{}
	for _, n := range notices {
		key := notice{Subject: n.Subject, Kind: n.Kind}
		s := l.open[key]
		if s == nil {
			s = &spell{notice: n, From: date}
			l.spells = append(l.spells, s)
		}
		s.To, s.Days, open[key] = date, s.Days+1, s
	}
	l.open = open
}
