package export

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

// Differs reports whether any of files is not on disk as it is here.
func Differs(path string, files []File) bool {
	return slices.ContainsFunc(files, func(f File) bool { return !f.isAt(path) })
}

func (f File) isAt(path string) bool {
	if info, err := os.Stat(path + f.Suffix); err != nil || info.Size() != int64(len(f.Body)) {
		return false
	}
	old, err := os.ReadFile(path + f.Suffix)
	return err == nil && bytes.Equal(old, f.Body)
}

// Install writes those of files that differ, each by a rename, so that no reader sees half of one.
func Install(path string, files []File) error {
	for _, f := range files {
		if f.isAt(path) {
			continue
		}
		if err := replace(path+f.Suffix, f.Body, readableByAll); err != nil {
			return err
		}
	}
	return nil
}

// beside returns a name next to path that an include by pattern does not match.
func beside(path, suffix string) string {
	return filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+suffix)
}

// readableByAll is the mode of a new map, which another user's program reads.
const readableByAll = 0o644

// replace writes a file by a rename. The mode is for one that does not exist yet.
func replace(path string, body []byte, mode os.FileMode) error {
	if old, err := os.Stat(path); err == nil && !old.Mode().IsRegular() {
		return fmt.Errorf("%s is not a plain file, so it is not replaced", path)
	} else if err == nil {
		mode = old.Mode().Perm()
	}
	f, err := os.CreateTemp(filepath.Dir(path), filepath.Base(beside(path, ".*")))
	if err != nil {
		return err
	}
	_, err = f.Write(body)
	err = errors.Join(err, f.Chmod(mode), f.Sync(), f.Close())
	if err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		_ = os.Remove(f.Name()) // The first error is the one to tell.
	}
	return err
}
