package prefixlist

import "sync"

// A Cache keeps the chunks that were read and written lately; no result depends on it. It is
// safe for concurrent use. The zero Cache is empty, and the nil Cache keeps nothing.
type Cache struct {
	// RepeatsOnly keeps a chunk only when it comes a second time, so that a program which
	// handles each list once pays for no copies.
	RepeatsOnly bool

	read    generations[uint64, readChunk]
	written generations[writtenKey, writtenChunk]
}

const (
	generationBytes = 24 << 20 // enough for a full routing table, and its next versions
	entryBytes      = 256      // for a key and its place in the map
)

// generations is a map of bounded size. When its newer generation is full, the older is dropped.
type generations[K comparable, V interface{ size() int }] struct {
	mu           sync.Mutex
	newer, older map[K]V
	bytes        int // of newer
}

func (g *generations[K, V]) get(key K) (V, bool) {
	g.mu.Lock()
	v, isNew := g.newer[key]
	old, isOld := g.older[key]
	g.mu.Unlock()
	if isOld && !isNew {
		g.put(key, old)
		return old, true
	}
	return v, isNew
}

func (g *generations[K, V]) put(key K, v V) {
	size := entryBytes + v.size()
	if size > generationBytes {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.newer == nil || g.bytes+size > generationBytes {
		g.older, g.newer, g.bytes = g.newer, map[K]V{}, 0
	}
	g.newer[key] = v
	g.bytes += size
}
