package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/pprof"
	"time"
)

// jobVariable, in the environment, makes this program one end of a run.
const jobVariable = "DCCP_BENCH_JOB"

// grace is how much longer than its duration a run may take.
const grace = time.Minute

// role is the work of one child process.
type role string

const (
	receiving role = "receiver"
	sending   role = "sender"
	serving   role = "listener" // of many connections
	calling   role = "callers"
)

// job tells a child what to do.
type job struct {
	Role      role
	Contender string
	Address   string // to connect to
	Size      int
	Batch     int
	Duration  time.Duration
	// Rate is in datagrams per second, for each connection. Zero is flat out for a
	// sender, and idle for a listener.
	Rate        float64
	Timed       bool // stamp each datagram with the time, and measure its delay
	Connections int
	Encrypted   bool   // of many connections
	Profile     string // the start of the CPU profile's file name
}

// runChild does a job, and exits when that fails or the parent closes standard
// input. It reports in lines of JSON on standard output.
func runChild(spec string) {
	var j job
	exitOn := func(err error) {
		if err != nil {
			fmt.Fprintf(os.Stderr, "bench: %s %s: %v\n", j.Contender, j.Role, err)
			os.Exit(1)
		}
	}
	exitOn(json.Unmarshal([]byte(spec), &j))
	if j.Profile != "" {
		file, err := os.Create(fmt.Sprintf("%s-%s.pprof", j.Profile, j.Role))
		exitOn(err)
		exitOn(pprof.StartCPUProfile(file))
	}
	work := map[role]func(job) error{receiving: receive, sending: send, serving: serveMany, calling: callMany}
	go func() { exitOn(work[j.Role](j)) }()
	_, _ = io.Copy(io.Discard, os.Stdin)
	pprof.StopCPUProfile()
	os.Exit(0)
}

// tell sends the parent one report. If that has gone, this process is about to end.
func tell[T any](report T) { _ = json.NewEncoder(os.Stdout).Encode(report) }

func announce(address net.Addr) { tell(address.String()) }

// child is a running job.
type child struct {
	cmd     *exec.Cmd
	input   io.Closer
	reports *json.Decoder
}

func start(ctx context.Context, j job) (*child, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	spec, err := json.Marshal(j)
	if err != nil {
		return nil, err
	}
	c := &child{cmd: exec.CommandContext(ctx, self)}
	c.cmd.Env, c.cmd.Stderr = append(os.Environ(), jobVariable+"="+string(spec)), os.Stderr
	if c.input, err = c.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	output, err := c.cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	c.reports = json.NewDecoder(output)
	return c, c.cmd.Start()
}

func hear[T any](c *child) (report T, err error) {
	if err := c.reports.Decode(&report); err != nil {
		return report, fmt.Errorf("a process ended, or timed out, without its report: %w", err)
	}
	return report, nil
}

// stop ends the child, and returns the CPU time that it used.
func (c *child) stop() (time.Duration, error) {
	err := errors.Join(c.input.Close(), c.cmd.Wait())
	return cpuOf(c.cmd), err
}

func cpuOf(cmd *exec.Cmd) time.Duration {
	if cmd.ProcessState == nil {
		return 0
	}
	return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
}

// runPair starts a server for j, and a client to the address that it announces. It
// lets listen take their reports, stops both, and returns their CPU time.
func runPair(ctx context.Context, j job, serverRole, clientRole role, listen func(server, client *child) error) (cpu time.Duration, err error) {
	ctx, cancel := context.WithTimeout(ctx, j.Duration+grace)
	defer cancel()
	stop := func(c *child) {
		used, failed := c.stop()
		cpu, err = cpu+used, errors.Join(err, failed)
	}
	j.Role = serverRole
	server, err := start(ctx, j)
	if err != nil {
		return 0, err
	}
	defer stop(server)
	if j.Address, err = hear[string](server); err != nil {
		return 0, err
	}
	j.Role = clientRole
	client, err := start(ctx, j)
	if err != nil {
		return 0, err
	}
	defer stop(client)
	return 0, listen(server, client)
}

// job returns the part of a job that the command line settles. label tells its profiles from others'.
func (s *settings) job(contender, label string) job {
	j := job{Contender: contender, Size: streamSize, Batch: s.batch, Duration: s.duration}
	if s.profiles != "" {
		j.Profile = filepath.Join(s.profiles, contender+"-"+label)
	}
	return j
}
