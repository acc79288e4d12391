// Package svg draws the few shapes that the project's pictures need: the
// explorer's timelines, and the charts of the example programs.
package svg

import (
	"bytes"
	"encoding/xml"
	"fmt"
)

// CharWidth is a little more than the width of one character of text.
const CharWidth = 8

// Colors that the pictures share.
const (
	Ink   = "#1f2328"
	Grey  = "#8c959f"
	Pale  = "#eef1f4"
	Blue  = "#0969da"
	Red   = "#cf222e"
	Amber = "#ffe8a3"
)

// Picture collects shapes. The zero value is empty.
type Picture struct{ body bytes.Buffer }

// Rect draws a filled rectangle.
func (p *Picture) Rect(x, y, width, height float64, color string) {
	fmt.Fprintf(&p.body, `<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" fill="%s"/>`+"\n", x, y, width, height, color)
}

// Text draws text from x on the baseline y. Markup in it stays text.
func (p *Picture) Text(x, y float64, color, text string) {
	fmt.Fprintf(&p.body, `<text x="%.1f" y="%.1f" fill="%s">`, x, y, color)
	_ = xml.EscapeText(&p.body, []byte(text)) // a bytes.Buffer does not fail
	p.body.WriteString("</text>\n")
}

// Document returns the picture as an SVG file, on a white ground.
func (p *Picture) Document(width, height float64) string {
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%.0f" viewBox="0 0 %.0[1]f %.0[2]f" `+
		`font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="13">`+"\n"+
		`<rect width="100%%" height="100%%" fill="#ffffff"/>`+"\n%s</svg>\n", width, height, &p.body)
}
