//go:build unix

package doctable

import (
	"io/fs"
	"os"
	"syscall"
)

// copyOwner keeps a measurement under sudo from handing the user's page to root.
func copyOwner(to *os.File, from fs.FileInfo) {
	if stat, ok := from.Sys().(*syscall.Stat_t); ok {
		_ = to.Chown(int(stat.Uid), int(stat.Gid)) // only root may give a file away
	}
}
