package prefixlist

import (
	"sync"
	"sync/atomic"
)

var remembering atomic.Bool

// Remember has the process keep its latest chunks, which pays only if it runs for long.
// No result depends on it.
func Remember() { remembering.Store(true) }

// generationSize is enough for several full routing tables. A memory holds up to twice that.
const generationSize = 24 << 20

// A memory keeps what was used lately. When its newer generation is full, the older goes.
type memory[K comparable, V interface{ size() int }] struct {
	mu           sync.Mutex
	newer, older map[K]V
	bytes        int // of newer
}

func (m *memory[K, V]) recall(key K) (V, bool) {
	m.mu.Lock()
	v, isNew := m.newer[key]
	old, isOld := m.older[key]
	m.mu.Unlock()
	if isOld && !isNew {
		m.keep(key, old)
		return old, true
	}
	return v, isNew
}

func (m *memory[K, V]) keep(key K, v V) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.bytes += v.size(); m.newer == nil || m.bytes > generationSize {
		m.older, m.newer, m.bytes = m.newer, map[K]V{}, v.size()
	}
	m.newer[key] = v
}
