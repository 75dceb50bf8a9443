package lifecycle_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cdni-fci/fci/internal/lifecycle"
	"github.com/cdni-fci/fci/internal/testing/golden"
)

type (
	machine = lifecycle.Machine[string]
	event   = func(*machine)
)

var (
	timing  = lifecycle.Timing{MaxStale: 900 * time.Second, Overdue: 60 * time.Second}
	errDown = errors.New("down")
)

func at(seconds int) time.Time { return time.Unix(int64(seconds), 0) }

func confirm(d string, s int) event { return func(m *machine) { m.Confirm(&d, at(s)) } }
func baseline(s int) event          { return func(m *machine) { m.UseBaseline(new("b"), at(s)) } }
func endBaseline(s int) event       { return func(m *machine) { m.EndBaseline(at(s)) } }
func expire(s int) event            { return func(m *machine) { m.Expire(at(s)) } }
func fail(m *machine)               { m.Fail(errDown) }

func adopt(confirmed, now int) event {
	return func(m *machine) { m.Adopt(new("s"), at(confirmed), at(now)) }
}

func describe(m machine) string {
	text := string(m.State)
	if m.Document != nil {
		text += fmt.Sprint(" ", *m.Document, " as of ", m.Confirmed.Unix())
	}
	if m.Failure != nil {
		text += ": " + m.Failure.Error()
	}
	return text
}

func TestTransitions(t *testing.T) {
	silent := "expired: " + lifecycle.ErrSilent.Error()
	for name, c := range map[string]struct {
		events []event
		want   string
	}{
		"a peer that is never read stays pending":   {[]event{fail, expire(9999)}, "pending: down"},
		"a failure keeps the last good document":    {[]event{confirm("a", 0), fail, expire(899)}, "stale a as of 0: down"},
		"a reading ends a failure":                  {[]event{confirm("a", 0), fail, confirm("b", 5)}, "ok b as of 5"},
		"a failing peer expires with its failure":   {[]event{confirm("a", 0), fail, expire(900)}, "expired: down"},
		"a silent peer expires too":                 {[]event{confirm("a", 0), expire(900)}, silent},
		"a confirmation puts off the expiry":        {[]event{confirm("a", 0), confirm("a", 10), expire(900)}, "ok a as of 10"},
		"an expired peer comes back":                {[]event{confirm("a", 0), expire(900), confirm("a", 901)}, "ok a as of 901"},
		"a baseline outlasts a failure":             {[]event{baseline(0), fail}, "baseline b as of 0: down"},
		"a baseline has one max-stale":              {[]event{baseline(0), expire(900)}, silent},
		"a peer that was ever heard ends it":        {[]event{baseline(0), endBaseline(-5000)}, "expired"},
		"that ends nothing else":                    {[]event{confirm("a", 0), endBaseline(-5000)}, "ok a as of 0"},
		"even an older document beats a baseline":   {[]event{baseline(100), adopt(50, 100)}, "stale s as of 50"},
		"a stored document serves a pending peer":   {[]event{adopt(0, 899)}, "stale s as of 0"},
		"but not beyond max-stale":                  {[]event{adopt(0, 900)}, "pending"},
		"nor from a clock that is far ahead":        {[]event{adopt(60, 0)}, "pending"},
		"nor does it replace a peer that is well":   {[]event{confirm("a", 0), adopt(30, 60)}, "ok a as of 0"},
		"it replaces one that is overdue":           {[]event{confirm("a", 0), adopt(30, 61)}, "stale s as of 30"},
		"it replaces one that fails, if it is late": {[]event{confirm("a", 10), fail, adopt(11, 12)}, "stale s as of 11: down"},
		"an older one never does":                   {[]event{confirm("a", 10), fail, adopt(9, 12)}, "stale a as of 10: down"},
	} {
		m := lifecycle.New[string](timing)
		for _, happen := range c.events {
			happen(&m)
		}
		if got := describe(m); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestAFileNeverExpires(t *testing.T) {
	m := lifecycle.New[string](lifecycle.Timing{})
	for _, happen := range []event{confirm("a", 0), fail, expire(1 << 30)} {
		happen(&m)
	}
	if got := describe(m); got != "stale a as of 0: down" {
		t.Error(got)
	}
}

func TestNothingOlderThanMaxStaleIsOffered(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		m, now := lifecycle.New[string](timing), 0
		for range 30 {
			now += rapid.IntRange(0, 500).Draw(t, "pause")
			then := now - rapid.IntRange(-100, 1000).Draw(t, "age")
			rapid.SampledFrom([]event{confirm("a", now), adopt(then, now), endBaseline(then), baseline(now), fail}).Draw(t, "event")(&m)
			m.Expire(at(now))
			offers := m.State != lifecycle.Pending && m.State != lifecycle.Expired
			if offers != (m.Document != nil) || offers && at(now).Sub(m.Confirmed) >= timing.MaxStale {
				t.Fatalf("at %d: %s", now, describe(m))
			}
		}
	})
}
