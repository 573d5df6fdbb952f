using static UnbiasedCso.IO.SafeText;

namespace UnbiasedCso.IO;

/// <summary>Builds one self-contained HTML page. Every string given to it is written as text.</summary>
internal sealed class Page(string title, string subtitle)
{
    private const string Style = """
        body { font: 15px/1.5 system-ui, Arial, sans-serif; color: #1c2430; max-width: 920px;
          margin: 2rem auto; padding: 0 1rem; background: #fff }
        h1 { margin-bottom: 0 } h2 { margin: 2.2rem 0 .3rem; font-size: 1.15rem; border-bottom: 1px solid #dde2e8 }
        p { color: #4a5566; margin: .3rem 0 .8rem } svg { max-width: 100%; height: auto }
        .cards { display: flex; flex-wrap: wrap; gap: .8rem; margin: 1.2rem 0 }
        .cards div { flex: 1 1 9rem; padding: .7rem 1rem; background: #f2f5f9; border-radius: 6px; color: #4a5566 }
        .cards b { display: block; font-size: 1.45rem; color: #1c2430 }
        .warnings { background: #fff6e0; border-left: 4px solid #e69f00;
          padding: .6rem 1rem .6rem 2rem; overflow-wrap: anywhere }
        table { border-collapse: collapse; font-variant-numeric: tabular-nums; min-width: 45% }
        th, td { padding: .22rem .8rem; text-align: right; border-bottom: 1px solid #edf0f4; overflow-wrap: anywhere }
        th:first-child, td:first-child { text-align: left; padding-left: 0 } th { color: #4a5566 }
        .bar { width: 24rem; text-align: left } .bar i { display: block; height: .75rem; background: #0072b2 }
        summary { cursor: pointer; color: #0072b2; margin: .5rem 0 }
        """;

    private readonly StringBuilder body = new();

    public Page Cards(params (string Label, string Value)[] cards)
    {
        var each = cards.Select(card => $"<div><b>{Html(card.Value)}</b>{Html(card.Label)}</div>");
        return Append($"<div class=\"cards\">{string.Concat(each)}</div>");
    }

    /// <summary>
    /// Warnings about the result are always shown. Those about the data are collapsed if there are more than two.
    /// </summary>
    public Page Warnings(IReadOnlyList<string> ofResult, IReadOnlyList<string> ofData)
    {
        static string List(IEnumerable<string> items) =>
            items.Any()
                ? $"<ul class=\"warnings\">{string.Concat(items.Select(item => $"<li>{Html(item)}</li>"))}</ul>"
                : "";
        return Append(
            ofData.Count <= 2
                ? List([.. ofResult, .. ofData])
                : Invariant($"{List(ofResult)}<details><summary>{ofData.Count} warnings about the ")
                    + Invariant($"data</summary>{List(ofData)}</details>")
        );
    }

    public Page Lines(IEnumerable<string> lines) =>
        lines.Aggregate(this, (page, line) => page.Append($"<p>{Html(line)}</p>"));

    public Page Section(string heading, string explanation) =>
        Append($"<h2>{Html(heading)}</h2><p>{Html(explanation)}</p>");

    public Page Chart(Chart chart) => Append(chart.ToSvg());

    public Page Table(IEnumerable<string> header, IEnumerable<IEnumerable<string>> rows)
    {
        var lines = rows.Select(row => $"<tr>{Cells("td", row)}</tr>\n");
        return Append($"<table><tr>{Cells("th", header)}</tr>\n{string.Concat(lines)}</table>");
    }

    /// <summary>A table whose rows after the first thirty fold away. One without rows is left out.</summary>
    public Page Table(TextTable table)
    {
        const int Shown = 30;
        if (table.Rows.Count > 0)
            Table(table.Header, table.Rows.Take(Shown));
        return table.Rows.Count > Shown
            ? Append(Invariant($"<details><summary>The other {table.Rows.Count - Shown}</summary>"))
                .Table(table.Header, table.Rows.Skip(Shown))
                .Append("</details>")
            : this;
    }

    /// <summary>Shares, largest first, each with a bar. Those after the first twenty fold away.</summary>
    public Page Bars(string label, string quantity, IEnumerable<(string Name, double Share)> shares, double error = 0)
    {
        var sorted = shares.OrderByDescending(item => item.Share).ToArray();
        string Rows(IEnumerable<(string Name, double Share)> part) =>
            $"<table><tr>{Cells("th", [label, quantity, ""])}</tr>\n"
            + string.Concat(
                part.Select(item =>
                    Invariant($"<tr>{Cells("td", [item.Name, Digits.Percent(item.Share, error)])}<td ")
                    + "class=\"bar\"><i "
                    + Invariant($"style=\"width:{Math.Max(0, item.Share / sorted[0].Share):0.0%}\"></i></td></tr>\n")
                )
            )
            + "</table>";
        Append(Rows(sorted.Take(20)));
        return sorted.Length > 20
            ? Append(
                Invariant($"<details><summary>The other {sorted.Length - 20}, ")
                    + Invariant($"{sorted.Skip(20).Sum(item => item.Share):0.0%} in ")
                    + Invariant($"all</summary>{Rows(sorted.Skip(20))}</details>")
            )
            : this;
    }

    public override string ToString() =>
        $"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
            <title>{Html(title)}</title>
            <style>
            {Style}
            </style>
            </head>
            <body>
            <h1>{Html(title)}</h1>
            <p>{Html(subtitle)}</p>
            {body}</body>
            </html>

            """.ReplaceLineEndings("\n");

    private static string Cells(string tag, IEnumerable<string> cells) =>
        string.Concat(cells.Select(cell => $"<{tag}>{Html(cell)}</{tag}>"));

    private Page Append(string html)
    {
        body.Append(html).Append('\n');
        return this;
    }
}
