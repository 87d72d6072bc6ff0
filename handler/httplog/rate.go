package httplog

import (
	"hash/maphash"
	"net/http"
	"net/netip"
	"sync"
	"time"
)

// A rateLimiter limits the rate of each client. Clients are hashed into a fixed number
// of buckets, so memory is bounded, but two clients may share a bucket.
type rateLimiter struct {
	rate, burst float64
	seed        maphash.Seed

	mu      sync.Mutex
	buckets [4096]leakyBucket
}

// A leakyBucket fills with the lines that a client sends, and drains at the allowed
// rate.
type leakyBucket struct {
	level float64
	at    time.Time // when level was last updated
}

func newLimiter(rate, burst int) *rateLimiter {
	return &rateLimiter{rate: float64(rate), burst: float64(burst), seed: maphash.MakeSeed()}
}

// take charges a client for n lines if its bucket has room for at least one. Otherwise
// it returns the time until there is room.
func (l *rateLimiter) take(client string, n int) (wait time.Duration) {
	b := &l.buckets[maphash.String(l.seed, client)%uint64(len(l.buckets))]
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	b.level, b.at = max(0, b.level-now.Sub(b.at).Seconds()*l.rate), now
	if over := b.level + 1 - l.burst; over > 0 {
		return max(1, time.Duration(over/l.rate*float64(time.Second)))
	}
	b.level += float64(n)
	return 0
}

// clientAddress is the default of IngestOptions.ClientKey.
func clientAddress(r *http.Request) string {
	remote, err := netip.ParseAddrPort(r.RemoteAddr)
	if err != nil {
		return r.RemoteAddr
	}
	addr := remote.Addr().Unmap()
	if addr.Is6() { // one subscriber can use any address in a /64
		return netip.PrefixFrom(addr, 64).Masked().String()
	}
	return addr.String()
}
