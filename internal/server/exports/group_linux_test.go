package exports

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestOnlyACommandThatTimesOutLosesItsChildren(t *testing.T) {
	for ending, survives := range map[string]bool{"wait": false, "exit 0": true} {
		t.Run(ending, func(t *testing.T) {
			t.Parallel()
			var w worker
			w.Folder, w.Timeout.Duration = t.TempDir(), time.Second
			w.Command = []string{"sh", "-c", "sleep 10 >/dev/null 2>&1 & echo $! >pid; " + ending}
			if err := w.runCommand(t.Context()); (err == nil) != survives {
				t.Fatalf("got %v", err)
			}
			pid, err := os.ReadFile(filepath.Join(w.Folder, "pid"))
			if err != nil {
				t.Fatal(err)
			}
			time.Sleep(500 * time.Millisecond)
			stat, err := os.ReadFile("/proc/" + strings.TrimSpace(string(pid)) + "/stat")
			if runs := err == nil && !strings.Contains(string(stat), ") Z "); runs != survives {
				t.Errorf("the child runs: %v", runs)
			}
		})
	}
}
