package channels

import (
	"log/slog"

	"github.com/slogway/slogway/envspec"
	"github.com/slogway/slogway/internal/level"
	"github.com/slogway/slogway/internal/stack"
)

// rules are the layers of specs that a Router goes by. They are never changed,
// only replaced by a later version.
type rules struct {
	version uint32 // never 0, which stands for no cached verdicts
	optIn   bool

	debugNames envspec.Spec // DEBUG's names at debug, and those it takes back off
	spec       envspec.Spec // LOG
	level      envspec.Spec // LOG_LEVEL
	code       envspec.Spec
	debugAll   envspec.Spec // DEBUG=*

	leveler  slog.Leveler // gives the default level of code; nil if that cannot change
	followed slog.Level   // what leveler last gave
	start    *rules       // as they were first read

	epoch uint64 // see [node.RuleSet]

	byName bool                             // the channel or the package of a record may matter
	sites  *stack.SiteCache[envspec.Levels] // nil unless there are rules for packages
}

var silent = envspec.Resolve("", envspec.Spec{}.WithDefault(level.Off))

// levels returns the levels that pass on a channel.
func (r *rules) levels(channel string) envspec.Levels {
	debugAll := r.debugAll
	if r.debugNames.Covers(channel) && !r.spec.Covers(channel) {
		if levels := envspec.Resolve(channel, r.debugNames); levels.Contains(slog.LevelDebug) {
			return levels
		}
		debugAll = envspec.Spec{}
	}
	if r.optIn && channel != "" && !r.spec.Covers(channel) && !r.code.Covers(channel) {
		return silent
	}
	return envspec.Resolve(channel, r.spec, r.level, r.code, debugAll)
}

// mayPass reports whether a record at level l on the channel can pass, wherever it
// is logged.
func (r *rules) mayPass(channel string, levels envspec.Levels, l slog.Level) bool {
	if levels.Contains(l) {
		return true
	}
	if channel != "" || r.sites == nil {
		return false
	}
	inSpec, _ := r.spec.AnyPackage()
	inCode, _ := r.code.AnyPackage()
	return inSpec.Contains(l) || inCode.Contains(l)
}

// passesAt reports whether the rules for packages, if there are any, let through a record
// without a channel that is logged at pc.
func (r *rules) passesAt(pc uintptr, l slog.Level) bool {
	return r.sites == nil || r.levelsAt(pc).Contains(l)
}

// passesInCall reports whether a record passes whose call has given its channel. Unless a rule
// names that channel, the attr may mean something else, and the record counts as having none.
func (r *rules) passesInCall(channel string, pc uintptr, l slog.Level) bool {
	switch {
	case r.spec.Covers(channel) || r.code.Covers(channel) || r.debugNames.Covers(channel):
		return r.levels(channel).Contains(l)
	case r.sites != nil:
		return r.levelsAt(pc).Contains(l)
	}
	return r.levels("").Contains(l)
}

// levelsAt returns the levels that pass for records without a channel that are
// logged at pc. r.sites is not nil.
func (r *rules) levelsAt(pc uintptr) *envspec.Levels {
	if levels := r.sites.Get(pc); levels != nil {
		return levels
	}
	return r.sites.Put(pc, envspec.ResolvePackage(stack.Package(pc), r.spec, r.level, r.code, r.debugAll))
}

// after returns a copy of r that is ready to replace the given version.
func (r rules) after(version uint32) *rules {
	r.version, r.sites = max(version+1, 1), nil
	_, inSpec := r.spec.AnyPackage()
	if _, inCode := r.code.AnyPackage(); inSpec || inCode {
		r.sites = new(stack.SiteCache[envspec.Levels])
	}
	r.byName = r.sites != nil || hasNames(r.spec) || hasNames(r.code) || hasNames(r.debugNames)
	return &r
}

// hasNames reports whether s has rules besides those of the default.
func hasNames(s envspec.Spec) bool { return s.WithDefault(slog.LevelInfo).String() != "info" }

// follow gives r the level that its leveler has now.
func (r *rules) follow() {
	r.followed = r.leveler.Level()
	r.code = r.code.WithDefault(r.followed)
}

// currentRules returns the rules, brought up to date with [Options.Level].
func (s *shared) currentRules() *rules {
	old := s.rules.Load()
	if old.leveler == nil || old.leveler.Level() == old.followed {
		return old
	}
	next := *old
	next.follow()
	s.rules.CompareAndSwap(old, next.after(old.version))
	return s.rules.Load()
}
