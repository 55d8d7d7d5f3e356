package doctable

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// replaceFile gives a file new text in one step, and keeps its mode, its owner and any symbolic link to it.
func replaceFile(path, text string) error {
	temp, target, err := createBeside(path)
	if err != nil {
		return err
	}
	info, err := os.Stat(target)
	if err == nil {
		copyOwner(temp, info)
		_, err = temp.WriteString(text)
		err = errors.Join(err, temp.Chmod(info.Mode().Perm()), temp.Sync())
	}
	err = errors.Join(err, temp.Close())
	if err == nil {
		err = os.Rename(temp.Name(), target)
	}
	if err != nil {
		_ = os.Remove(temp.Name())
		return fmt.Errorf("cannot replace %s: %w", path, err)
	}
	return nil
}

// checkReplaceable leaves no trace of trying.
func checkReplaceable(path string) error {
	temp, _, err := createBeside(path)
	if err != nil {
		return err
	}
	return errors.Join(temp.Close(), os.Remove(temp.Name()))
}

// createBeside makes a temporary file in the directory of target, the file that path leads to.
func createBeside(path string) (temp *os.File, target string, err error) {
	target, err = filepath.EvalSymlinks(path)
	if err == nil {
		temp, err = os.CreateTemp(filepath.Dir(target), "."+filepath.Base(target)+"-*")
	}
	if err != nil {
		return nil, "", fmt.Errorf("cannot replace %s: %w", path, err)
	}
	return temp, target, nil
}
