package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"

	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/mpegts"
	"github.com/dccpgo/dccp-go/internal/stream"
)

// localError is a failure of this end's input or output, which no new connection would mend.
type localError struct{ error }

// open opens everything but the connection.
func (a *app) open(p process) error {
	if err := a.openInput(p.stdin); err != nil {
		return err
	}
	if a.statsFile != "" {
		f, err := appendToFile(a.statsFile)
		if err != nil {
			return err
		}
		a.statsOut, a.closers = f, append(a.closers, f.Close)
	}
	if err := a.openOutput(p.stdout); err != nil {
		return err
	}
	// Nothing has been written yet, and a file that the capture could collide with exists by now.
	if err := a.checkDistinct(p.stdin); err != nil {
		return err
	}
	if a.pcap != "" {
		r, err := newRecorder(a.pcap, a.log)
		if err != nil {
			return err
		}
		a.trace.Packet, a.closers = r.record, append(a.closers, r.close)
	}
	return nil
}

func (a *app) openInput(stdin io.Reader) error {
	switch {
	case a.recvOnly:
		return nil
	case a.fill:
		a.source = a.paced(stream.Fill(a.size))
		return nil
	case a.in.UDP != nil:
		udp, err := stream.ListenUDP(a.in.UDP, a.noteSplit)
		if err != nil {
			return fmt.Errorf("cannot receive on udp://%s: %w", a.in.UDP.HostPort, cmdline.ExplainSocket(err))
		}
		a.source, a.liveIn, a.closers = a.paced(udp), udp, append(a.closers, udp.Close)
		return nil
	case a.in.Path != "":
		f, err := openInputFile(a.in.Path)
		if err != nil {
			return err
		}
		a.closers = append(a.closers, f.Close)
		return a.openBytes(f)
	}
	return a.openBytes(stdin)
}

func (a *app) openBytes(r io.Reader) error {
	isFile := regularFile(r) != nil
	a.inputIsFile = isFile
	a.realtime = a.realtime || isFile && a.playsByItsClock(r)
	if a.realtime {
		ts := mpegts.NewReader(r)
		// A file can be judged at once, where a pipe may have nothing to show yet.
		if isFile {
			if err := ts.Probe(); err != nil {
				return a.inputError(err)
			}
		}
		a.bytesIn = stream.NewBytes(ts, a.size)
		a.source = stream.ByClock(a.bytesIn, ts)
	} else {
		a.bytesIn = stream.NewBytes(r, a.size)
		a.source = a.paced(a.bytesIn)
	}
	a.closers = append(a.closers, a.bytesIn.Close)
	// A file has no writer to hold up, so it waits for its peer.
	if a.maxDelay > 0 && !isFile {
		a.backlog = stream.NewBacklog(a.source)
		a.source, a.liveIn = a.backlog, a.backlog
	}
	return nil
}

// paced holds a source to --rate, if that was given.
func (a *app) paced(source stream.Source) stream.Source {
	if a.rate == 0 {
		return source
	}
	return stream.AtRate(source, a.rate)
}

func (a *app) noteSplit(size, limit int) {
	a.log.once("split", fmt.Sprintf("splitting UDP datagrams of %d bytes, since the path takes %d, which breaks RTP; "+
		"to keep them whole give --repair 400ms at the connecting end, or make the source send smaller ones (ffmpeg: add ?pkt_size=%d to its URL)",
		size, limit, stream.Fit(stream.DefaultSize, limit)))
}

// noteOutputDrop tells of each cause once. The count comes when the connection ends.
func (a *app) noteOutputDrop(err error) {
	message := fmt.Sprintf("dropping output for as long as udp://%s cannot be sent to (%s)", a.out.UDP.HostPort, explainUDPSend(err))
	a.log.once(message, message)
}

func (a *app) openOutput(stdout io.Writer) error {
	closeOutput := func() error { return nil }
	switch {
	case a.discard || a.sendOnly:
		a.sink = stream.Discard
	case a.out.UDP != nil:
		sink, err := stream.DialUDP(a.out.UDP, a.noteOutputDrop)
		if err != nil {
			return a.outputError(err)
		}
		a.sink, a.udpOut, closeOutput = sink, sink, sink.Close
	case a.out.Path != "":
		f, err := overwriteFile(a.out.Path)
		if err != nil {
			return err
		}
		a.sink, a.outFile, closeOutput = stream.Join(f), f, f.Close
	default:
		a.sink = stream.Join(stdout)
	}
	a.closeOutput = sync.OnceValue(func() error { return a.outputError(closeOutput()) })
	a.closers = append(a.closers, a.closeOutput)
	return nil
}

// checkDistinct refuses to write over the input, or two things to one file.
func (a *app) checkDistinct(stdin io.Reader) error {
	in := regularFile(stdin)
	if a.in.Path != "" {
		in, _ = os.Stat(a.in.Path)
	}
	var outputs []fs.FileInfo
	for _, path := range []string{a.out.Path, a.pcap, a.statsFile} {
		out, err := os.Stat(path)
		switch {
		case err != nil || !out.Mode().IsRegular():
			continue
		case os.SameFile(in, out):
			return fmt.Errorf("%s is the input; write to another file", path)
		case slices.ContainsFunc(outputs, func(other fs.FileInfo) bool { return os.SameFile(other, out) }):
			return fmt.Errorf("%s is named twice; give --out, --pcap and --stats-file a file each", path)
		}
		outputs = append(outputs, out)
	}
	return nil
}

// regularFile describes r if it is a regular file, and is otherwise nil.
func regularFile(r io.Reader) fs.FileInfo {
	if f, ok := r.(fs.File); ok {
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			return info
		}
	}
	return nil
}

func (a *app) inputError(err error) error {
	name := cmp.Or(a.in.Path, "the input")
	if errors.Is(err, mpegts.ErrNotTS) || errors.Is(err, mpegts.ErrNoClock) {
		from := cmp.Or(a.in.Path, "FILE")
		to := strings.TrimSuffix(from, filepath.Ext(from)) + ".ts"
		if strings.EqualFold(from, to) {
			to = "remuxed.ts"
		}
		return localError{fmt.Errorf("%s %w, so --realtime cannot pace it; use --rate, or remux it: ffmpeg -i %s -c copy -f mpegts %s",
			name, err, shellWord(from), shellWord(to))}
	}
	return localError{fmt.Errorf("cannot read %s: %w", name, cmdline.Cause(err))}
}

func (a *app) outputError(err error) error {
	switch {
	case err == nil:
		return nil
	case a.out.UDP != nil:
		return localError{fmt.Errorf("cannot send to udp://%s: %w", a.out.UDP.HostPort, cmdline.ExplainSocket(err))}
	case errors.Is(err, syscall.EPIPE):
		return localError{errors.New("the program that was reading the output has quit")}
	}
	return localError{fmt.Errorf("cannot write %s: %w", cmp.Or(a.out.Path, "the output"), cmdline.Cause(err))}
}

// shellWord quotes s, if it needs that to be pasted into a shell.
func shellWord(s string) string {
	if !strings.ContainsAny(s, " \t\"'`$&|;<>()[]{}*?!#") {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}
