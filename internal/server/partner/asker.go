package partner

import (
	"cmp"
	"context"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/publish"
	"github.com/cdni-fci/fci/internal/server/access"
)

// An asker gets answers for one visitor, in its turn and within its budget.
type asker struct {
	*access.Account
	life   context.Context
	budget int
}

func (s *Service) askerFor(v *visit) (_ asker, closeAccount func(), err error) {
	if v.Key == "" { // An open gate has not looked.
		if v.Visitor, err = v.now.Gate.Identify(v.Request()); err != nil {
			return asker{}, nil, err
		}
	}
	account := s.accounts.Open(v.Key)
	return asker{account, v.Request().Context(), int(cmp.Or(v.Memory, v.now.Quota.Memory))}, func() { s.accounts.Close(account) }, nil
}

// A loan is an answer that is being held for a visitor.
type loan struct {
	*publish.Resource
	// overdrawn is set if it is beyond the budget, and must be given back once it is sent.
	overdrawn bool
	giveBack  func()
}

func (a asker) turn() (func(), error) { return a.Turn(a.life) }

// borrow returns an item's resource. What takes no input is shared by all who have the view,
// and costs nothing.
func (a asker) borrow(view *publish.Publication, item *publish.Item, input []byte, options capabilities.ReadOptions) (loan, error) {
	r, err := view.Answer(item, input, options, a.turn)
	if err != nil || item.Accepts == "" {
		return loan{r, false, func() {}}, err
	}
	if body := r.Body; a.Keep(body, a.budget) {
		return loan{r, false, func() { a.Drop(body) }}, nil
	}
	// The answer is let go while it waits, and is probably still in the cache afterwards.
	repay, err := a.Overdraw(a.life)
	if err != nil {
		return loan{}, err
	}
	if r, err = view.Answer(item, input, options, a.turn); err != nil {
		repay()
	}
	return loan{r, true, repay}, err
}
