package terminal_test

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/cdni-fci/fci/cmd/fci/internal/terminal"
)

// pseudoTerminal returns a real pseudo-terminal, and what is shown on it.
func pseudoTerminal(t *testing.T) (*os.File, *bufio.Reader) {
	t.Helper()
	t.Setenv("TERM", "xterm")
	t.Setenv("NO_COLOR", "")
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip("no pseudo-terminals:", err)
	}
	n, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	if err != nil || unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0) != nil {
		t.Fatal(err)
	}
	tty, err := os.OpenFile(fmt.Sprint("/dev/pts/", n), os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = tty.Close(), screen.Close() })
	return tty, bufio.NewReader(screen)
}

func TestColourOnlyOnATerminalAndUnlessRefused(t *testing.T) {
	tty, screen := pseudoTerminal(t)
	shown := func(text string) string {
		fmt.Fprintln(terminal.Colour(tty), text)
		line, _ := screen.ReadString('\n')
		return strings.TrimSpace(line)
	}
	for text, want := range map[string]string{
		"a b.json:1:2: error: no":      "a b.json:1:2: \x1b[1;31merror:\x1b[0m no",
		"- delivery_protocol HTTP: fr": "\x1b[31m- delivery_protocol HTTP: fr\x1b[0m",
		`{"a":"x:1:2: error: no"}`:     `{"a":"x:1:2: error: no"}`,
	} {
		if got := shown(text); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if t.Setenv("NO_COLOR", "1"); shown("+ x") != "+ x" {
		t.Error("NO_COLOR is ignored")
	}
}

func TestProgressAppearsAndIsCleared(t *testing.T) {
	tty, screen := pseudoTerminal(t)
	terminal.Progress(tty, func() string { return "quick" })()
	done := terminal.Progress(tty, func() string { return "slow" })
	first, _ := screen.ReadString(')')
	done()
	fmt.Fprintln(tty, "result")
	if rest, _ := screen.ReadString('\n'); !strings.Contains(first, "| slow (") || !strings.HasSuffix(rest, "\r\x1b[Kresult\r\n") {
		t.Errorf("shown: %q", first+rest)
	}
}

func TestAPipeGetsNeither(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer terminal.Progress(w, func() string { return "work" })()
	if fmt.Fprint(terminal.Colour(w), "+ x"); w.Close() != nil {
		t.Fatal("cannot close the pipe")
	}
	if got, _ := io.ReadAll(r); string(got) != "+ x" {
		t.Errorf("got %q", got)
	}
}
