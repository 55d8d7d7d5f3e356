package stream

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

// UDPAddress is what a udp:// URL says.
type UDPAddress struct {
	HostPort  string
	Interface string     // for multicast; empty leaves it to Local, and then to the routing table
	TTL       int        // for multicast output; 0 is the system's default, 1
	Local     netip.Addr // this host's address to send from, to listen on or to join a group by
	// For input: the only hosts whose datagrams are taken, and hosts whose datagrams are not.
	Sources, Blocked []string
}

// vlcPort is the port of an address that has VLC's @ and no port.
const vlcPort = "1234"

// parseUDP reads what follows udp://, as ffmpeg, VLC, TSDuck and SRT's tools write it.
func parseUDP(s string) (*UDPAddress, error) {
	s, query, _ := strings.Cut(s, "?")
	addr := new(UDPAddress)
	hostPort := strings.TrimSuffix(s, "/")
	if source, local, found := strings.Cut(hostPort, "@"); found {
		hostPort = local
		if !strings.Contains(local, ":") || strings.HasSuffix(local, "]") {
			hostPort += ":" + vlcPort
		}
		addr.Sources = hostList(source)
	}
	host, port, err := net.SplitHostPort(hostPort)
	n, _ := strconv.Atoi(port)
	if err != nil || n < 1 || n > 65535 {
		return nil, fmt.Errorf("%q needs a port from 1 to 65535, as in udp://127.0.0.1:1234 or udp://[::1]:1234", "udp://"+s)
	}
	addr.HostPort = net.JoinHostPort(UnescapeZone(host), port)

	if strings.ContainsAny(query, ";?") {
		return nil, fmt.Errorf("%q is not a list of options such as iface=eth0&ttl=4", query)
	}
	for option := range strings.SplitSeq(query, "&") {
		key, value, _ := strings.Cut(option, "=")
		err := addr.setOption(key, unescape(value))
		if err != nil {
			return nil, err
		}
	}
	return addr, nil
}

// unescape leaves alone a value whose % is no escape, but marks a zone.
func unescape(value string) string {
	plain, err := url.QueryUnescape(value)
	if err != nil || (strings.Contains(value, "::") && !strings.Contains(value, "%2")) {
		return value
	}
	return plain
}

// hostList reads hosts that are separated by commas. It leaves out the port that VLC allows after one.
func hostList(s string) (hosts []string) {
	for item := range strings.FieldsFuncSeq(s, func(r rune) bool { return r == ',' || r == ' ' }) {
		host, _, err := net.SplitHostPort(item)
		if err != nil {
			host = strings.Trim(item, "[]")
		}
		if host != "" {
			hosts = append(hosts, UnescapeZone(host))
		}
	}
	return hosts
}

func (a *UDPAddress) setOption(key, value string) (err error) {
	switch name := strings.ToLower(key); name {
	case "iface":
		a.Interface = value
	case "localaddr", "adapter":
		a.Local, err = netip.ParseAddr(strings.Trim(value, "[]"))
		if err != nil {
			return fmt.Errorf("%s %q is not an IP address; an interface's name goes after iface=", name, value)
		}
		if a.Local.IsUnspecified() {
			a.Local = netip.Addr{}
		}
	case "sources", "source", "block":
		hosts := hostList(value)
		switch {
		case len(hosts) == 0:
			return fmt.Errorf("%s needs the address of a sender, as in %[1]s=192.0.2.7", name)
		case name == "block":
			a.Blocked = append(a.Blocked, hosts...)
		default:
			a.Sources = append(a.Sources, hosts...)
		}
	case "ttl":
		a.TTL, err = strconv.Atoi(value)
		if err != nil || a.TTL < 1 || a.TTL > 255 {
			return fmt.Errorf("ttl %q is not a number from 1 to 255", value)
		}
	case "", "multicast", "broadcast", "reuse", "reuse_socket", "buffer_size", "rcvbuf", "fifo_size", "overrun_nonfatal":
		// Other tools have to be asked for what is always done here.
	default:
		return fmt.Errorf("udp:// takes iface, localaddr, sources, block and ttl here; give %q to the program at its other end", key)
	}
	return nil
}

// resolve looks up the address and, for a group, its interface, which is nil if none was named.
func (a *UDPAddress) resolve() (*net.UDPAddr, *net.Interface, error) {
	addr, err := net.ResolveUDPAddr("udp", a.HostPort)
	switch {
	case err != nil:
		return nil, nil, err
	case addr.IP.IsMulticast():
		ifi, err := a.findInterface(addr.Zone)
		return addr, ifi, err
	case a.Interface != "" || a.TTL != 0:
		return nil, nil, errors.New("iface and ttl are for a multicast address")
	}
	return addr, nil, nil
}

// findInterface returns the interface of a group with the given zone, or nil if none was named.
func (a *UDPAddress) findInterface(zone string) (*net.Interface, error) {
	switch name := cmp.Or(a.Interface, zone); {
	case name != "":
		return InterfaceNamed(name)
	case a.Local.IsValid():
		return interfaceWith(a.Local)
	}
	return nil, nil
}

// family returns the network that addr belongs to; a wildcard belongs to both.
func family(addr *net.UDPAddr) string {
	switch {
	case addr.IP == nil || addr.IP.Equal(net.IPv6unspecified):
		return "udp"
	case addr.IP.To4() != nil:
		return "udp4"
	}
	return "udp6"
}
