// Package progress notices work that keeps a node current and has stopped moving.
package progress

import (
	"slices"
	"sync"
	"time"
)

// A Monitor knows what work is under way. It shares no lock with that work, so it
// answers whatever has become of it.
type Monitor struct {
	patience time.Duration

	mu    sync.Mutex
	begun map[*Stall]struct{}
}

// A Stall is a piece of work that has taken too long.
type Stall struct {
	Work  string    `json:"work"`
	Since time.Time `json:"since"`
}

// NewMonitor returns a monitor for which work has stalled once it outlasts patience.
func NewMonitor(patience time.Duration) *Monitor {
	return &Monitor{patience: patience, begun: map[*Stall]struct{}{}}
}

// Begin notes the start of some work, and returns what to call at its end.
func (m *Monitor) Begin(work string) (end func()) {
	s := &Stall{work, time.Now()}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.begun[s] = struct{}{}
	return func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		delete(m.begun, s)
	}
}

// Stalls returns the work that has stalled, the oldest first.
func (m *Monitor) Stalls() (stalls []Stall) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for s := range m.begun {
		if time.Since(s.Since) > m.patience {
			stalls = append(stalls, Stall{s.Work, s.Since.UTC()})
		}
	}
	slices.SortFunc(stalls, func(a, b Stall) int { return a.Since.Compare(b.Since) })
	return stalls
}
