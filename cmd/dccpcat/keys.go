package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/pflag"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/keyfile"
)

func checkKeygen(set *pflag.FlagSet) error {
	if set.NFlag() > 1 || set.NArg() > 0 {
		return errors.New("--keygen takes nothing else; write dccpcat --keygen > FILE")
	}
	return nil
}

// printNewKey also makes the file private, if that is what the output is.
func printNewKey(stdout io.Writer) error {
	if f, ok := stdout.(*os.File); ok && regularFile(f) != nil {
		_ = f.Chmod(0o600) // some file systems have no modes
	}
	if _, err := fmt.Fprintln(stdout, dccp.NewKey().Text()); err != nil {
		return fmt.Errorf("cannot write the key: %w", cmdline.Cause(err))
	}
	return nil
}

// loadKeys comes before any file is opened for writing.
func (a *app) loadKeys() (err error) {
	a.keys, err = keyfile.Load(a.keyFiles)
	if len(a.keys) > 1 && !a.listen {
		return fmt.Errorf("a connecting end takes one key, and was given %d; only a listener takes several", len(a.keys))
	}
	for _, path := range a.keyFiles {
		key, _ := os.Stat(path)
		for _, other := range []string{a.in.Path, a.out.Path, a.pcap, a.statsFile} {
			if info, statErr := os.Stat(other); statErr == nil && os.SameFile(key, info) {
				return fmt.Errorf("%s is the key file, which is not to be sent or written over", other)
			}
		}
	}
	return err
}

// describeEncryption words it for -v.
func describeEncryption(conn *dccp.Conn) string {
	if !conn.Stats().Encrypted {
		return "not encrypted"
	}
	return "encrypted with the key whose fingerprint is " + cmdline.Fingerprint(conn.Peer().Key)
}
