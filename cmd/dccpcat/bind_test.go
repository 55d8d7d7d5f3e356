package main

import "testing"

func TestBindTellsAddressesPortsAndInterfacesApart(t *testing.T) {
	for text, want := range map[string]binding{
		"192.0.2.7":        {host: "192.0.2.7"},
		" 192.0.2.7:4000 ": {host: "192.0.2.7", port: "4000"},
		":4000":            {port: "4000"},
		"2001:db8::7":      {host: "2001:db8::7"},
		"[2001:db8::7]":    {host: "2001:db8::7"},
		"[fe80::1%eth0]:9": {host: "fe80::1%eth0", port: "9"},
		"eth0.100":         {device: "eth0.100"},
	} {
		if got, err := parseBinding(text); got != want || err != nil {
			t.Errorf("%q gives %+v and %v, want %+v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "4000", ":99999", "192.0.2.777", "192.0.2.7:http", "eth0:4000", "-v"} {
		if got, err := parseBinding(text); err == nil {
			t.Errorf("%q gives %+v and no error", text, got)
		}
	}
}
