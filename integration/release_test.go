//go:build linux

package integration

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
)

// buildFirstRelease returns the dccpcat of the first release, built from the git history.
func buildFirstRelease(t *testing.T) string {
	t.Helper()
	const commit = "7ff8e71"
	git := need(t, "git", "git")
	// The tests may run as root in a user's checkout.
	if out, err := exec.Command(git, "-c", "safe.directory=*", "cat-file", "-e", commit).CombinedOutput(); err != nil {
		lacking(t, fmt.Errorf("the git history lacks commit %s; fetch it with git fetch --unshallow: %s", commit, out))
	}
	return makeOnce(t, "dccpcat-"+commit, func(file string) *exec.Cmd {
		script := `mkdir "$2.src" && "$0" -c 'safe.directory=*' -C .. archive "$1" | tar -x -C "$2.src" &&
			go -C "$2.src" build -buildvcs=false -o "$2" ./cmd/dccpcat`
		return exec.Command("sh", "-c", script, git, commit, file)
	})
}

func TestFirstReleaseTalksToThisOneInBothRoles(t *testing.T) {
	t.Parallel()
	old := buildFirstRelease(t)
	eachCCID(t, func(t *testing.T, name string) {
		for _, mode := range []string{"", "--repair 400ms", "--reliable"} {
			for _, oldListens := range []bool{false, true} {
				t.Run(fmt.Sprint(mode, ",old listens=", oldListens), func(t *testing.T) {
					// Both ends send at once, and the client stays for the rest of the listener's data.
					c := newCable(t)
					up, _ := noiseFile(t, 1, 100_000)
					down, _ := noiseFile(t, 2, 100_000)
					flags := fmt.Sprintf("--ccid %s --rate 4M --in %%s --out %%[1]s.copy ", name)
					server := dccpcat(t, strings.Fields(fmt.Sprintf(flags, down)+"-q -1 5001")...)
					client := dccpcat(t, strings.Fields(fmt.Sprintf(flags, up)+mode+" -q 1s "+hostPort(c.B.IPv4, 5001))...)
					if oldListens {
						server.Path = old
					} else {
						client.Path = old
					}
					server.listen(c.B)
					succeed(patience, client.start(c.A), server)
					wantSameFile(t, down+".copy", up)
					wantSameFile(t, up+".copy", down)
					if s := server.final(); s.TxCCID != ccidNumbers[name] || s.RxCCID != ccidNumbers[name] {
						t.Errorf("the listener has %+v", s)
					}
				})
			}
		}
	})
}

func TestBlackHoleIsEscapedTowardsTheFirstRelease(t *testing.T) {
	t.Parallel()
	c := newCable(t)
	must(t, c.A.IP("link set "+c.A.Device+" gso_max_segs 1"))
	firewall(t, c.B, "input", "meta length > 1280 drop")
	file, _ := noiseFile(t, 1, 300_000)
	receiver := dccpcat(t, "--out", file+".copy", "5001")
	receiver.Path = buildFirstRelease(t)
	receiver.listen(c.B)
	succeed(patience, dccpcat(t, "--reliable", "--in", file, hostPort(c.B.IPv4, 5001)).start(c.A), receiver)
	wantSameFile(t, file+".copy", file)
}
