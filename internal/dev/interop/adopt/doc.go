// Package adopt puts slogway into open-source programs, and into the flags, config files
// and writers that programs have.
package adopt
