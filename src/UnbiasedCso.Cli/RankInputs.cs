using System.Security.Cryptography;
using UnbiasedCso.Mpi;

namespace UnbiasedCso.Cli;

/// <summary>Checks that the ranks of a job have the same input, since their results would otherwise be mixed.</summary>
internal static class RankInputs
{
    /// <summary>
    /// Compares the commands, the words after them, and the contents of the files that those name. The number of
    /// threads may differ, and so may the output folder unless a run resumes from it.
    /// </summary>
    public static void RequireSame(Cluster cluster, string command, IReadOnlyList<string> words)
    {
        Refusals.Require(
            !words.Contains("-"),
            "Standard input reaches only one rank, so it cannot be used with --mpi. Name a file."
        );
        var inputs = words
            .Select((word, at) => (Word: word, After: at > 0 ? words[at - 1] : ""))
            .Where(one => one is not ({ Word: "--threads" } or { After: "--threads" }))
            .ToArray();
        cluster.RequireSame("The command", command);
        cluster.RequireSame("The number of arguments", Invariant($"{inputs.Length}"));
        foreach (var (word, after) in inputs)
        {
            if (after != "--out")
                cluster.RequireSame(
                    after.StartsWith("--", StringComparison.Ordinal) ? $"'{after} {word}'" : $"'{word}'",
                    Content(word)
                );
            else if (words.Contains("--resume"))
                cluster.RequireSame($"The checkpoint in '{word}'", Hashes(word, "*.checkpoint"));
        }
    }

    private static string Content(string word) =>
        File.Exists(word) ? Hash(word)
        : Directory.Exists(word) ? Hashes(word, "*")
        : word;

    private static string Hashes(string folder, string pattern) =>
        OrNothing(() =>
            string.Join(
                ' ',
                Directory
                    .GetFiles(folder, pattern)
                    .Order(StringComparer.Ordinal)
                    .Select(file => Path.GetFileName(file) + Hash(file))
            )
        );

    /// <summary>A pipe has no length, and is not compared because it can be read only once.</summary>
    private static string Hash(string file) =>
        OrNothing(() =>
        {
            if (new FileInfo(file).Length == 0)
                return "";
            using var stream = new FileStream(file, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
            return stream.CanSeek ? Convert.ToHexString(SHA256.HashData(stream)) : "";
        });

    /// <summary>What cannot be read counts as empty. If it is needed, its reader reports the cause.</summary>
    private static string OrNothing(Func<string> read)
    {
        try
        {
            return read();
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return "";
        }
    }
}
