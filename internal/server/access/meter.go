package access

import (
	"maps"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// A Meter counts each visitor's requests and open streams. The zero Meter is ready
// to use.
type Meter struct {
	mu       sync.Mutex
	limiters map[string]*rate.Limiter
	swept    time.Time
	streams  map[string]int
}

// Allow reports whether a visitor is within a rate, with bursts of two seconds' worth.
func (m *Meter) Allow(key string, perSecond int) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if time.Since(m.swept) > time.Minute {
		// A full bucket is as good as a new one, so anonymous visitors leave nothing.
		maps.DeleteFunc(m.limiters, func(_ string, l *rate.Limiter) bool { return l.Tokens() >= float64(l.Burst()) })
		m.swept = time.Now()
	}
	if l := m.limiters[key]; l == nil || l.Limit() != rate.Limit(perSecond) {
		if m.limiters == nil {
			m.limiters = map[string]*rate.Limiter{}
		}
		m.limiters[key] = rate.NewLimiter(rate.Limit(perSecond), 2*perSecond)
	}
	return m.limiters[key].Allow()
}

// OpenStream counts a stream, unless the visitor has limit open. Zero is no limit.
func (m *Meter) OpenStream(key string, limit int) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if limit > 0 && m.streams[key] >= limit {
		return false
	}
	if m.streams == nil {
		m.streams = map[string]int{}
	}
	m.streams[key]++
	return true
}

// CloseStream undoes [Meter.OpenStream].
func (m *Meter) CloseStream(key string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.streams[key]--; m.streams[key] == 0 {
		delete(m.streams, key)
	}
}
