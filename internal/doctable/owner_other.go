//go:build !unix

package doctable

import (
	"io/fs"
	"os"
)

func copyOwner(*os.File, fs.FileInfo) {}
