package fetch

import (
	"net/http"
	"strings"
	"testing"
	"time"
)

func TestStaleness(t *testing.T) {
	now := time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)
	const hourAgo = "Date: Tue, 01 Jan 2030 11:00:00 GMT|"
	for headers, want := range map[string]int{
		"":                                       0,
		"Age: 86400|Cache-Control: max-age=5":    86395,
		"Age: 4|Cache-Control: max-age=5":        0,
		"Age: 7|Cache-Control: no-cache":         7,
		"Age: 7":                                 7,
		"Age: soon":                              0,
		"Expires: Thu, 01 Jan 1970 00:00:00 GMT": 0,
		hourAgo + "Cache-Control: no-cache":      0,
		hourAgo + "Cache-Control: max-age=40":    3500,
		hourAgo + "Expires: Tue, 01 Jan 2030 11:30:00 GMT": 1740,
	} {
		h := http.Header{}
		for header := range strings.SplitSeq(headers, "|") {
			name, value, _ := strings.Cut(header, ": ")
			h.Add(name, value)
		}
		if got := new(Clock).Staleness(h, now); got != time.Duration(want)*time.Second {
			t.Errorf("%s: got %s, want %d s", headers, got, want)
		}
	}
}

func TestASlowClockIsToldFromACache(t *testing.T) {
	now := time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)
	for step, stale := range map[time.Duration]bool{0: true, time.Minute: false} {
		var c Clock
		var got time.Duration
		for i := range time.Duration(2) {
			got = c.Staleness(http.Header{"Cache-Control": {"max-age=5"}, "Date": {now.Add(i*step - time.Hour).Format(http.TimeFormat)}}, now.Add(i*time.Minute))
		}
		if (got > 0) != stale {
			t.Errorf("a Date that moves by %s: %s", step, got)
		}
	}
}
