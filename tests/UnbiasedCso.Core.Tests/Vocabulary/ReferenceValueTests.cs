using System.Globalization;
using System.Reflection;
using System.Runtime.CompilerServices;
using UnbiasedCso.Core.Differentiation;

namespace UnbiasedCso.Core.Tests.Vocabulary;

/// <summary>Values and derivatives against the high-precision ones in references.txt.</summary>
public class ReferenceValueTests
{
    private const double Tolerance = 1e-13;
    private const string LawPrefix = "Law.";
    private const string LogPrefix = "LogOf";

    private static readonly Row[] Rows = Read();

    [Fact]
    public void Functions_of_numbers_have_thirteen_digits() =>
        Hold(Rows.Where(row => !row.IsLaw), (row, x) => Composed(row.Name, [.. x], Real.Log));

    [Fact]
    public void Functions_of_vectors_have_thirteen_digits_in_every_lane()
    {
        static bool HasVectorForm(Row row) =>
            !row.IsLaw
            && row.At.Count == 1
            && typeof(RealVec).GetMethod(row.Name.Replace(LogPrefix, ""), []) is not null;
        foreach (var (count, lane) in new[] { (1, 0), (19, 7), (19, 18) })
            Hold(Rows.Where(HasVectorForm), (row, x) =>
                Composed(row.Name, [RealVec.Tabulate(count, i => i == lane ? x[0] : 0.5)], (RealVec all) => all.Log())[
                    lane
                ]
            );
    }

    [Fact]
    public void Laws_have_thirteen_digits() =>
        Hold(Rows.Where(row => row.IsLaw), (row, x) => Law(row, [.. x.Select(entry => (Reals)entry)]));

    [Fact]
    public void A_law_sums_over_whichever_of_its_arguments_are_vectors()
    {
        // The bits of each pattern say which arguments are vectors.
        foreach (var pattern in new[] { 0b0001, 0b0010, 0b0100, 0b1000, 0b1111 })
            Hold(Rows.Where(row => row.IsLaw && pattern % (1 << row.At.Count) != 0), (row, x) =>
                Law(row, [.. x.Select((entry, i) => (pattern >> i) % 2 == 1 ? RealVec.Of(entry, entry) : (Reals)entry)])
                / 2
            );
    }

    [Fact]
    public void The_normal_law_of_numbers_equals_that_of_vectors() =>
        Hold(Rows.Where(row => row.Name == "Law.Normal"), (_, x) => LogDensity.Normal(x[0], x[1], x[2]));

    private static Real Law(Row row, Reals[] arguments) =>
        Call<Reals, Real>(typeof(LogDensity), row.Name[LawPrefix.Length..], arguments);

    private static T Composed<T>(string name, T[] arguments, Func<T, T> log) =>
        name.StartsWith(LogPrefix, StringComparison.Ordinal)
            ? log(Call<T, T>(typeof(T), name[LogPrefix.Length..], arguments))
            : Call<T, T>(typeof(T), name, arguments);

    private static TResult Call<T, TResult>(Type owner, string name, T[] arguments)
    {
        var method = owner.GetMethod(name, [.. arguments.Select(_ => typeof(T))]) ?? owner.GetMethod(name, [])!;
        object?[] boxed = [.. arguments.Cast<object>()];
        return (TResult)
            method.Invoke(
                method.IsStatic ? null : boxed[0],
                BindingFlags.DoNotWrapExceptions,
                null,
                method.IsStatic ? boxed : [],
                null
            )!;
    }

    private static void Hold(IEnumerable<Row> rows, Func<Row, RealVec, Real> function)
    {
        Assert.NotEmpty(rows);
        var misses = rows.SelectMany(row => Misses(row, function)).ToArray();
        Assert.True(misses.Length == 0, string.Join('\n', misses));
    }

    private static IEnumerable<string> Misses(Row row, Func<Row, RealVec, Real> function)
    {
        var (value, gradient) = Derivative.Of(
            x => function(row, [.. x.Select((entry, i) => row.Results[i + 1] is null ? entry.Value : entry)]),
            row.At
        );
        return gradient
            .Prepend(value)
            .Zip(row.Results, (found, wanted) => (Found: found, Wanted: wanted ?? found))
            .Index()
            .Where(each =>
                each.Item.Found != each.Item.Wanted && !(Math.Abs(each.Item.Found / each.Item.Wanted - 1) <= Tolerance)
            )
            .Select(each =>
                $"{row.Name} at {row.At}: result {each.Index} is {each.Item.Found}, not {each.Item.Wanted}."
            );
    }

    private static Row[] Read([CallerFilePath] string source = "")
    {
        static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);
        return
        [
            .. from line in File.ReadLines(Path.Combine(Path.GetDirectoryName(source)!, "references.txt"))
            where !line.StartsWith('#')
            let sides = line.Split(" = ").Select(side => side.Split(' ')).ToArray()
            select new Row(
                sides[0][0],
                [.. sides[0].Skip(1).Select(Number)],
                [.. sides[1].Select(text => text == "-" ? (double?)null : Number(text))]
            ),
        ];
    }

    private sealed record Row(string Name, Vec At, double?[] Results)
    {
        public bool IsLaw => Name.StartsWith(LawPrefix, StringComparison.Ordinal);
    }
}
