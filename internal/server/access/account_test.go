package access

import (
	"context"
	"testing"
	"time"
)

func TestAVisitorWaitsForItsOwnTurnAndNotForAnothers(t *testing.T) {
	var accounts Accounts
	heavy, light := accounts.Open("heavy"), accounts.Open("light")
	done, _ := heavy.Turn(t.Context())
	defer done()
	soon, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, err := accounts.Open("heavy").Turn(soon); err == nil {
		t.Error("one visitor has two turns at once")
	}
	lightDone, err := light.Turn(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	lightDone()
	if accounts.Close(light); accounts.byKey["light"] != nil {
		t.Error("an idle account is kept")
	}
}
