using SharpFuzz;

namespace UnbiasedCso.Benchmarks;

/// <summary>The two halves of .ci/fuzz that run our code.</summary>
internal static class Fuzzing
{
    public static void WriteSeeds(string target, string folder)
    {
        foreach (var (index, seed) in FuzzTargets.All[target].Seeds.Index())
            File.WriteAllBytes(Path.Combine(folder, $"{index}"), seed);
    }

    /// <summary>Under afl-fuzz it serves inputs without end. Alone, it reads one from standard input.</summary>
    public static void Run(string target, string folder) =>
        Fuzzer.OutOfProcess.Run(input =>
        {
            using var bytes = new MemoryStream();
            input.CopyTo(bytes);
            FuzzTargets.All[target].Try(bytes.ToArray(), folder);
        });
}
