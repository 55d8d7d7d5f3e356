//go:build !linux

package testnet

import (
	"os"
	"os/exec"
	"runtime"
	"time"

	"github.com/vishvananda/netns"
)

var errNotLinux = unavailable("network namespaces and netem need Linux, and this is %s", runtime.GOOS)

func onOwnThread(f func())                           { go f() }
func enterNewNamespace() (netns.NsHandle, error)     { return netns.None(), errNotLinux }
func dieWithParent(*exec.Cmd)                        {}
func shieldFromTerminal(*exec.Cmd)                   {}
func favour(int)                                     {}
func openTap(string) (*os.File, error)               { return nil, errNotLinux }
func memoryFile(string) (*os.File, error)            { return nil, errNotLinux }
func socketPair() (ours, theirs *os.File, err error) { return nil, nil, errNotLinux }
func lockFile(*os.File) error                        { return errNotLinux }
func setCongestion(uintptr, Congestion) error        { return errNotLinux }
func readTCPInfo(uintptr) (TCPInfo, error)           { return TCPInfo{}, errNotLinux }
func openTun(string) (*os.File, error)               { return nil, errNotLinux }
func limitUnsent(uintptr, int) error                 { return errNotLinux }

type packetSocket struct{}

func openInjector(string) (*packetSocket, error)                { return nil, errNotLinux }
func openCapture(string) (*packetSocket, error)                 { return nil, errNotLinux }
func (*packetSocket) send([]byte) error                         { return errNotLinux }
func (*packetSocket) drain(bool, func([]byte, time.Time)) error { return errNotLinux }
func (*packetSocket) missed() (int, error)                      { return 0, errNotLinux }
func (*packetSocket) close() error                              { return errNotLinux }
