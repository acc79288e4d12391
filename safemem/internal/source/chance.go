package source

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"regexp"
	"slices"
)

// No test can show that a deadline of an hour does not matter, or a chance of one in a
// billion. So the source around the lock's accesses is read too, where it can be found.

var chance = regexp.MustCompile(`\b(time\.(Now|Since|Until)|rand\.\w+)\(`)

// Chance returns a line at which the clock or a random number is read in a condition that
// could end a wait, or "". mayTime is false if no file of the lock's imports package time.
func (s *Sites) Chance() (line string, mayTime bool) {
	reached := map[string][]int{}
	for _, site := range s.all {
		for _, frame := range site.frames {
			reached[frame.File] = append(reached[frame.File], frame.Line)
		}
	}
	for name, lines := range reached {
		files := token.NewFileSet()
		file, err := parser.ParseFile(files, name, nil, parser.SkipObjectResolution)
		if err != nil {
			mayTime = true
			continue
		}
		mayTime = mayTime || slices.ContainsFunc(file.Imports, func(i *ast.ImportSpec) bool { return i.Path.Value == `"time"` })
		lineOf := func(at token.Pos) int { return files.PositionFor(at, false).Line }
		for n := range ast.Preorder(file) {
			conditions := exits(n)
			if conditions == nil || !slices.ContainsFunc(lines, func(l int) bool { return lineOf(n.Pos()) <= l && l <= lineOf(n.End()) }) {
				continue
			}
			for _, c := range conditions {
				if c != nil && chance.MatchString(types.ExprString(c)) {
					return lineName(name, lineOf(c.Pos())), true
				}
			}
		}
	}
	return "", mayTime
}

// exits returns what a statement returns, or else the conditions that end it if it is a loop.
func exits(n ast.Node) (conditions []ast.Expr) {
	switch n := n.(type) {
	case *ast.ReturnStmt:
		return n.Results
	case *ast.ForStmt:
		for inner := range ast.Preorder(n.Body) {
			if branch, ok := inner.(*ast.IfStmt); ok && slices.ContainsFunc(branch.Body.List, jumps) {
				conditions = append(conditions, branch.Cond)
			}
		}
		return append(conditions, n.Cond)
	}
	return nil
}

func jumps(s ast.Stmt) bool {
	_, returns := s.(*ast.ReturnStmt)
	_, branches := s.(*ast.BranchStmt)
	return returns || branches
}
