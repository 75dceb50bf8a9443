package export

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// Load installs files, and calls reload if their program may not have them yet. If that fails, it
// puts back the files that last loaded, so that the program can still restart. With none to put
// back the new ones stay, since a program that is yet to start needs them.
//
// Until a reload succeeds, a mark and copies of the last good files stay on disk, so the next call
// carries on after a failure or a crash. Changed says that new files are in place.
func Load(path string, files []File, reload func() error) (changed bool, err error) {
	changed = Differs(path, files)
	for _, step := range gdnsdSteps(path, files) {
		if err := load(path, step, reload); errors.Is(err, errPutBack) {
			return false, err
		} else if err != nil {
			break // Nothing is known to have loaded, so there is no running server to spare.
		}
	}
	err = load(path, files, reload)
	return changed && !Differs(path, files), err
}

var errPutBack = errors.New("the files that last loaded are back")

func load(path string, files []File, reload func() error) error {
	mark := beside(path, ".unloaded")
	if _, err := os.Stat(mark); errors.Is(err, fs.ErrNotExist) {
		if !Differs(path, files) {
			return nil
		}
		if err := copyLoaded(path, files); err != nil {
			return err
		}
		if err := replace(mark, nil, private); err != nil {
			return err
		}
	}
	if err := Install(path, files); err != nil {
		_, failure := putBack(path, files)
		return errors.Join(err, failure)
	}
	if err := reload(); err != nil {
		restored, failure := putBack(path, files)
		if restored {
			return fmt.Errorf("%w; %w", err, errPutBack)
		}
		return errors.Join(err, failure)
	}
	if err := os.Remove(mark); err != nil {
		return err
	}
	return removeCopies(path, files)
}

const private = 0o600

func copyOf(path string, f File) string { return beside(path+f.Suffix, ".loaded") }

// copyLoaded keeps a copy of what is on disk under the names of files.
func copyLoaded(path string, files []File) error {
	if err := removeCopies(path, files); err != nil { // A crash may have left older ones.
		return err
	}
	for _, f := range files {
		info, err := os.Stat(path + f.Suffix)
		if err != nil || !info.Mode().IsRegular() {
			continue // There is nothing to keep, or Install will say what is wrong.
		}
		body, err := os.ReadFile(path + f.Suffix)
		if err != nil {
			return err
		}
		if err := replace(copyOf(path, f), body, private); err != nil {
			return err
		}
	}
	return nil
}

// putBack installs the copies. The files only work together, so it takes all of them or none.
func putBack(path string, files []File) (restored bool, err error) {
	loaded := make([]File, len(files))
	for i, f := range files {
		body, err := os.ReadFile(copyOf(path, f))
		if errors.Is(err, fs.ErrNotExist) {
			return false, nil
		}
		if err != nil {
			return false, err
		}
		loaded[i] = File{f.Suffix, body}
	}
	err = Install(path, loaded)
	return err == nil, err
}

func removeCopies(path string, files []File) error {
	for _, f := range files {
		if err := os.Remove(copyOf(path, f)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
