package fetch

import (
	"errors"
	"testing"
	"time"
)

func TestBackoffGrowsWithJitterUpToItsCap(t *testing.T) {
	var b Backoff
	pauses := map[time.Duration]bool{}
	for _, seconds := range []time.Duration{1, 2, 4, 8, 10, 10, 10, 10} {
		pause := b.Next(errors.New("down"), time.Second, 10*time.Second)
		if pauses[pause] = true; pause < seconds*time.Second/2 || pause > seconds*time.Second {
			t.Errorf("paused %v, want from half to all of %d s", pause, seconds)
		}
	}
	if len(pauses) < 7 {
		t.Errorf("the pauses repeat: %v", pauses)
	}
}
