package cmdline

import (
	"os"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyADeliberateSecondSignalAborts(t *testing.T) {
	for _, c := range []struct {
		second os.Signal
		after  time.Duration
		want   int
	}{
		{syscall.SIGTERM, time.Millisecond, 1},
		{syscall.SIGHUP, time.Second, 1},
		{os.Interrupt, 200 * time.Millisecond, 2},
	} {
		synctest.Test(t, func(t *testing.T) {
			signals, requests := make(chan os.Signal), make(chan os.Signal, 2)
			go forwardWithoutEchoes(signals, requests)
			signals <- syscall.SIGTERM
			time.Sleep(c.after)
			signals <- c.second
			close(signals)
			synctest.Wait()
			if len(requests) != c.want {
				t.Errorf("%v after %v: %d requests, want %d", c.second, c.after, len(requests), c.want)
			}
		})
	}
}
