package store

import (
	"bytes"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func bytesOf(t *testing.T, location string) []byte {
	if IsPostgres(location) {
		return nil
	}
	data, err := os.ReadFile(location)
	must(t, err)
	return data
}

// refused requires that opening fails, and leaves a file as it was.
func refused(t *testing.T, location, reason string) {
	t.Helper()
	before := bytesOf(t, location)
	_, err := Open(t.Context(), location, "node")
	mentions(t, err, reason)
	if !bytes.Equal(bytesOf(t, location), before) {
		t.Error("the file was changed")
	}
	if beside, _ := filepath.Glob(location + "-*"); len(beside) > 0 {
		t.Errorf("%v was left behind", beside)
	}
}

func TestVersion1Migrates(t *testing.T) { migrates(t, released(t, 1)) }

func testMigration(t *testing.T, location string) {
	fill(t, opened(t, location))
	migrates(t, location)
}

func migrates(t *testing.T, location string) {
	current := migrations
	defer func() { migrations = current }()
	const step = `ALTER TABLE fci_drains ADD COLUMN reason TEXT; UPDATE fci_drains SET reason = 'unknown'`

	migrations = slices.Concat(current, []string{step, `DELETE FROM fci_pushed; SELECT 1 FROM nowhere`})
	refused(t, location, "cannot be brought to format version")
	migrations = current
	equal(t, contents(t, opened(t, location)), filled)

	migrations = slices.Concat(current, []string{step})
	for range 2 { // The step would fail if it ran twice.
		s, reason := opened(t, location), ""
		must(t, s.db.QueryRowContext(t.Context(), `SELECT reason FROM fci_drains`).Scan(&reason))
		equal(t, reason, "unknown")
		equal(t, contents(t, s), filled)
	}
	migrations = current
	refused(t, location, "run a newer fci")
}

func testRefusals(t *testing.T, location string) {
	s := opened(t, location)
	fill(t, s)
	for _, c := range []struct{ harm, repair, reason string }{
		{`UPDATE fci_schema SET version = 99`, fmt.Sprint(`UPDATE fci_schema SET version = `, len(migrations)), "format version 99"},
		{`DELETE FROM fci_schema`, fmt.Sprintf(`INSERT INTO fci_schema VALUES (%d)`, len(migrations)), "damaged"},
		{`ALTER TABLE fci_history RENAME TO aside`, `ALTER TABLE aside RENAME TO fci_history`, "fci_history is missing"},
	} {
		_, err := s.db.ExecContext(t.Context(), c.harm)
		must(t, err)
		refused(t, location, c.reason)
		_, err = s.db.ExecContext(t.Context(), c.repair)
		must(t, err)
		equal(t, contents(t, opened(t, location)), filled)
	}
}

func TestDamagedFilesAreRefused(t *testing.T) {
	const page = 4096
	whole := bytesOf(t, "testdata/v1.db")
	files := map[string][]byte{
		"text": []byte(`{"fcimap": []}`), "one byte": []byte("\n"), "cut in the header": whole[:50],
		"cut at a page": whole[:len(whole)-page], "cut in a page": whole[:len(whole)-100],
		"an index that disagrees": bytes.Replace(whole, []byte("acme"), []byte("acne"), 1),
	}
	for at := 0; at < len(whole); at += page {
		files["blank page "+string(rune('a'+at/page))] = slices.Concat(whole[:at], make([]byte, page), whole[at+page:])
	}
	for name, data := range files {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "state.db")
			must(t, os.WriteFile(path, data, 0o600))
			refused(t, path, "damaged")
		})
	}
}

func TestAnotherProgramsDatabaseIsRefused(t *testing.T) {
	for _, journal := range []string{"delete", "wal"} {
		path := filepath.Join(t.TempDir(), "notes.db")
		db, err := sql.Open("sqlite", path)
		must(t, err)
		_, err = db.ExecContext(t.Context(), `PRAGMA journal_mode = `+journal+`; CREATE TABLE notes (text TEXT)`)
		must(t, err)
		must(t, db.Close())
		refused(t, path, "other program's")
	}
}

func TestDefaultPath(t *testing.T) {
	t.Setenv("HOME", "/home/operator")
	for _, c := range []struct{ base, id, want string }{
		{"/state", "edge-1", "/state/fci/edge-1/state.db"},
		{"", "edge-1", "/home/operator/.local/state/fci/edge-1/state.db"},
		{"relative", "edge-1", "/home/operator/.local/state/fci/edge-1/state.db"},
		{"/state", "..", "/state/fci/%2E./state.db"},
		{"/state", "a/../b", "/state/fci/a%2F..%2Fb/state.db"},
	} {
		t.Setenv("XDG_STATE_HOME", c.base)
		path, err := DefaultPath(c.id)
		must(t, err)
		equal(t, path, c.want)
	}
	t.Setenv("HOME", "")
	t.Setenv("XDG_STATE_HOME", "")
	_, err := DefaultPath("edge-1")
	mentions(t, err, "--state")
}

func TestADirectoryGetsAPrivateFile(t *testing.T) {
	dir := t.TempDir()
	for _, location := range []string{dir, dir + "/new/"} {
		s := opened(t, location)
		equal(t, s.Location, filepath.Join(location, "state.db"))
		info, err := os.Stat(s.Location)
		must(t, err)
		equal(t, info.Mode().Perm(), 0o600)
	}
}
