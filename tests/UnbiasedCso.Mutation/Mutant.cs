using System.Security.Cryptography;
using System.Text;
using System.Text.Json;

namespace UnbiasedCso.Mutation;

/// <summary>One of Stryker's changes to the source. Its span counts characters from the start of the file.</summary>
internal sealed record Mutant(int Id, SourceFile File, int Line, int Start, int End, string Replacement, bool Compiles)
{
    /// <summary>Names the mutant for as long as its file is unchanged, whatever happens to the other files.</summary>
    public string Key { get; } = Hash($"{File.Hash} {Start} {End} {Replacement}");

    public string Original => File.Text[Start..End];

    public static string Hash(string text) => Convert.ToHexString(SHA256.HashData(Encoding.UTF8.GetBytes(text)), 0, 8);

    /// <summary>Reads Stryker's report. As in Stryker, a block is emptied only if it has no other mutant.</summary>
    public static IReadOnlyList<Mutant> Read(string report)
    {
        using var document = JsonDocument.Parse(report);
        var files = document.RootElement.GetProperty("files").EnumerateObject().ToList();
        if (
            files.Any(file =>
                file.Value.GetProperty("source").GetString()!.StartsWith("File ignored", StringComparison.Ordinal)
            )
        )
            throw new InvalidDataException("Stryker has left a file out of its report.");
        return [.. files.SelectMany(InFile)];
    }

    private static IEnumerable<Mutant> InFile(JsonProperty entry)
    {
        var file = new SourceFile(entry.Name, entry.Value.GetProperty("source").GetString()!);
        var all = entry.Value.GetProperty("mutants").EnumerateArray().Select(mutant => From(file, mutant)).ToList();
        bool HoldsAnother(Mutant block) =>
            all.Any(other =>
                other.Id != block.Id && other.Compiles && other.Start >= block.Start && other.End <= block.End
            );
        return all.Where(mutant => mutant.Replacement != "{}" || !HoldsAnother(mutant));
    }

    private static Mutant From(SourceFile file, JsonElement mutant)
    {
        int Place(string side, string part) =>
            mutant.GetProperty("location").GetProperty(side).GetProperty(part).GetInt32();
        int Offset(string side) => file.LineStarts[Place(side, "line") - 1] + Place(side, "column") - 1;
        return new(
            int.Parse(mutant.GetProperty("id").GetString()!, System.Globalization.CultureInfo.InvariantCulture),
            file,
            Place("start", "line"),
            Offset("start"),
            Offset("end"),
            mutant.GetProperty("replacement").GetString()!,
            mutant.GetProperty("status").GetString() != "CompileError"
        );
    }
}

internal sealed record SourceFile(string Path, string Text)
{
    public string Hash { get; } = Mutant.Hash(Text);

    public IReadOnlyList<int> LineStarts { get; } =
    [0, .. Text.Index().Where(letter => letter.Item == '\n').Select(letter => letter.Index + 1)];
}
