//go:build !unix

package stream

import (
	"context"
	"net"
)

// joinsBySource is whether x/net can join a source-specific group here.
const joinsBySource = false

// bindGroup returns a socket that shares the group's port. Windows cannot bind a
// group's address, and gives a socket only the groups that it has joined itself.
func bindGroup(group *net.UDPAddr, _ *net.Interface) (*net.UDPConn, error) {
	conn, err := new(net.ListenConfig).ListenPacket(context.Background(), family(group), group.String())
	if err != nil {
		return nil, err
	}
	return conn.(*net.UDPConn), nil
}
