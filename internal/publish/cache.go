package publish

import (
	"container/list"
	"runtime"
	"sync"
)

// The bounds of each publication's cache. An answer's compressed forms are not
// counted; they add a fraction.
const (
	maxCachedBytes   = 64 << 20
	maxCachedAnswers = 1024
)

// computing has a slot for each answer that may be worked out at one time. More
// would finish no sooner, and each may need tens of megabytes.
var computing = make(chan struct{}, max(2, runtime.GOMAXPROCS(0)))

// An answerCache keeps the latest used answers. Callers who ask the same thing at
// once share one computation.
type answerCache struct {
	mu      sync.Mutex
	answers map[question]*list.Element
	recent  list.List // of *answer
	bytes   int
}

type question struct {
	item  *Item
	input string
}

type answer struct {
	question
	result func() (*Resource, error)
	bytes  int
}

func (c *answerCache) get(item *Item, input []byte, compute func() (*Resource, error)) (*Resource, error) {
	c.mu.Lock()
	element := c.answers[question{item, string(input)}]
	if element == nil {
		element = c.add(question{item, string(input)}, compute)
	}
	c.recent.MoveToFront(element)
	c.mu.Unlock()
	return element.Value.(*answer).result()
}

func (c *answerCache) add(q question, compute func() (*Resource, error)) *list.Element {
	a := &answer{question: q}
	element := c.recent.PushFront(a)
	a.result = sync.OnceValues(func() (*Resource, error) {
		computing <- struct{}{}
		defer func() { <-computing }()
		r, err := compute()
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.answers[q] == element {
			if a.bytes = len(q.input); r != nil {
				a.bytes += len(r.Body)
			}
			c.bytes += a.bytes
			c.evict()
		}
		return r, err
	})
	if c.answers == nil {
		c.answers = map[question]*list.Element{}
	}
	c.answers[q] = element
	return element
}

func (c *answerCache) evict() {
	for c.bytes > maxCachedBytes || c.recent.Len() > maxCachedAnswers {
		oldest := c.recent.Remove(c.recent.Back()).(*answer)
		delete(c.answers, oldest.question)
		c.bytes -= oldest.bytes
	}
}
