package service

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/url"
	"strings"

	"tailwatch/internal/config"
)

// guard applies the access settings to every route but the health checks, and refuses cross-site requests that
// are not plain reads.
func guard(c *config.Config, routes http.Handler) http.Handler {
	routes = http.NewCrossOriginProtection().Handler(routes)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch token := c.Access.Token; {
		case r.URL.Path == "/healthz" || r.URL.Path == "/readyz":
		case token != "" && !carries(r, token):
			w.Header().Set("WWW-Authenticate", `Basic realm="Tailwatch", charset="UTF-8"`)
			http.Error(w, "Give the monitor's token, as a Bearer token or as the password with any user name.", http.StatusUnauthorized)
			return
		case token == "" && !c.Access.Open && !expected(r.Host, c.Notify.Link):
			http.Error(w, "Without a token the monitor answers only at localhost, an IP address or the host of notify.link.", http.StatusForbidden)
			return
		}
		routes.ServeHTTP(w, r)
	})
}

func carries(r *http.Request, token string) bool {
	_, given, basic := r.BasicAuth()
	if !basic {
		given = strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
	}
	got, want := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(token))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1
}

// expected keeps a web page from reading a monitor on loopback by pointing its own host name there.
func expected(host, link string) bool {
	name := (&url.URL{Host: host}).Hostname()
	public, err := url.Parse(link)
	return name == "localhost" || net.ParseIP(name) != nil || err == nil && strings.EqualFold(name, public.Hostname())
}
