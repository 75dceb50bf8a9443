package access

import (
	"context"
	"runtime"
	"sync"

	"github.com/cdni-fci/fci/internal/wire/rope"
)

// Accounts has an account for each visitor with requests under way. The zero Accounts is
// ready to use.
type Accounts struct {
	mu    sync.Mutex
	byKey map[string]*Account
}

// working bounds the answers that are being worked out, each of which may need tens of
// megabytes. It is well above the processors, so that a short one starts at once.
var working = make(chan struct{}, max(8, 2*runtime.GOMAXPROCS(0)))

// An Account is one visitor's share of the processors and of the memory.
type Account struct {
	key   string
	users int // guarded by the mutex of Accounts

	turn, overdraft chan struct{}

	mu      sync.Mutex
	answers rope.Ledger
	inputs  int
}

// Open returns a visitor's account. Each call needs a [Accounts.Close].
func (as *Accounts) Open(key string) *Account {
	as.mu.Lock()
	defer as.mu.Unlock()
	if as.byKey[key] == nil {
		if as.byKey == nil {
			as.byKey = map[string]*Account{}
		}
		as.byKey[key] = &Account{key: key, turn: make(chan struct{}, 1), overdraft: make(chan struct{}, 1)}
	}
	as.byKey[key].users++
	return as.byKey[key]
}

// Close undoes [Accounts.Open].
func (as *Accounts) Close(a *Account) {
	as.mu.Lock()
	defer as.mu.Unlock()
	if a.users--; a.users == 0 {
		delete(as.byKey, a.key)
	}
}

func acquire(ctx context.Context, slots chan struct{}) (release func(), err error) {
	select {
	case slots <- struct{}{}:
		return func() { <-slots }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Turn waits until an answer may be worked out. A visitor has one at a time, so it waits
// for its own questions and not for another's.
func (a *Account) Turn(ctx context.Context) (done func(), err error) {
	own, err := acquire(ctx, a.turn)
	if err != nil {
		return nil, err
	}
	shared, err := acquire(ctx, working)
	if err != nil {
		own()
		return nil, err
	}
	return func() { shared(); own() }, nil
}

// Reserve counts questions that streams hold, or gives them back if size is negative. They
// may take half of the budget.
func (a *Account) Reserve(size, budget int) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if size > 0 && a.inputs+size > budget/2 {
		return false
	}
	a.inputs += size
	return true
}

// Keep counts an answer, if it fits in the budget, until [Account.Drop].
func (a *Account) Keep(answer rope.Rope, budget int) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.answers.Add(answer); a.answers.Bytes()+a.inputs > budget {
		a.answers.Remove(answer)
		return false
	}
	return true
}

// Drop undoes [Account.Keep].
func (a *Account) Drop(answer rope.Rope) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.answers.Remove(answer)
}

// Overdraw waits until the visitor may have one answer beyond its budget, to be sent.
func (a *Account) Overdraw(ctx context.Context) (repay func(), err error) {
	return acquire(ctx, a.overdraft)
}
