using System.Text.Json;

namespace UnbiasedCso.Mutation;

/// <summary>A file with a line of JSON for each entry, written as it comes, so that a run can stop and go on.</summary>
internal sealed class Ledger<T>(string path)
{
    /// <summary>A line that a stopped run left unfinished is passed over.</summary>
    public IEnumerable<T> Read() =>
        from line in File.Exists(path) ? File.ReadAllLines(path) : []
        where line.EndsWith(';')
        select JsonSerializer.Deserialize<T>(line[..^1])!;

    public T Add(T entry)
    {
        File.AppendAllText(path, $"\n{JsonSerializer.Serialize(entry)};");
        return entry;
    }
}
