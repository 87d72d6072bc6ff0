package main

import (
	"bytes"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"

	"golang.org/x/mod/module"
	"golang.org/x/mod/zip"
)

// plainGit keeps git from the caller's settings, and from all but local repositories.
var plainGit = []string{"GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_CONFIG_NOSYSTEM=1", "GIT_ALLOW_PROTOCOL=file"}

// snapshot commits the files in root, less those that it ignores, to a new repository.
// It reads no history, so root may be shallow, dirty, a worktree or no repository at all.
func snapshot(root, temp string) (repo string, err error) {
	repo = filepath.Join(temp, "repo")
	s := &shell{dir: root, env: plainGit}
	s.run("git", "-C", temp, "init", "--quiet", "--initial-branch=main", repo)
	s.env = append([]string{"GIT_DIR=" + filepath.Join(repo, ".git"), "GIT_WORK_TREE=" + root}, plainGit...)
	s.run("git", "add", "--all")
	s.run("git", "-c", "user.name=slogway", "-c", "user.email=", "commit", "--quiet", "--message=Snapshot")
	return repo, s.err
}

// publish builds the module zip of a snapshot, by the rules of the go command, and
// lays it out in a folder that can serve as GOPROXY.
func publish(repo, proxy string) error {
	var archive bytes.Buffer
	files := &shell{dir: repo, env: plainGit}
	files.run("git", "checkout", "--quiet", "--", ".")
	// The go command never lets a version change, so this one follows the files.
	version := "v0.0.0-tree" + files.run("git", "rev-parse", "--short=12", "HEAD^{tree}")
	goMod := files.read("go.mod")
	if files.err == nil {
		files.err = zip.CreateFromDir(&archive, module.Version{Path: modulePath, Version: version}, repo)
	}
	versions := &shell{dir: filepath.Join(proxy, modulePath, "@v"), err: files.err}
	versions.write(version+".zip", archive.String())
	versions.write(version+".mod", goMod)
	versions.write(version+".info", fmt.Sprintf("{\"Version\":%q}\n", version))
	versions.write("list", version+"\n")
	return versions.err
}

// zipCheckout publishes the files in root.
func zipCheckout(root, temp, proxy string) error {
	if !filepath.IsAbs(proxy) {
		return errors.New("-proxy must give the absolute path of a folder")
	}
	repo, err := snapshot(root, temp)
	if err != nil {
		return err
	}
	return publish(repo, proxy)
}

func fileURL(path string) string {
	return (&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String()
}
