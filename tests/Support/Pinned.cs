using System.Globalization;
using System.Runtime.CompilerServices;

namespace UnbiasedCso.Testing;

/// <summary>
/// Named snapshots, compared by Verify. Each is in the folder Snapshots beside its test, and a run that differs leaves
/// a received file there.
/// </summary>
internal static class Pinned
{
    private static readonly Lazy<string> Scratch = new(() => Directory.CreateTempSubdirectory("snapshots").FullName);

    /// <summary>Numbers are kept to five digits, which hold at every vector width.</summary>
    public static void Matches(
        string name,
        IEnumerable<double> numbers,
        string words = "",
        [CallerFilePath] string source = ""
    )
    {
        var rounded = numbers.Select(number => number.ToString("G5", CultureInfo.InvariantCulture));
        Reads(name, $"{string.Join(' ', rounded)}\n{words}", source);
    }

    public static void Reads(string name, string text, [CallerFilePath] string source = "")
    {
        var folder = Path.Combine(Path.GetDirectoryName(source)!, "Snapshots");
        var file = $"{Path.GetFileNameWithoutExtension(source)}.{name}";
        var settings = new VerifyTests.VerifySettings();
        settings.UseFileName(file);
        settings.DisableDiff();

        // Mutation tests repeat a test in one process, and their failures must leave no files among the sources.
        if (Environment.GetEnvironmentVariable("UCSO_MUTANT") is not null)
        {
            var verified = $"{file}.verified.txt";
            File.Copy(Path.Combine(folder, verified), Path.Combine(Scratch.Value, verified), overwrite: true);
            folder = Scratch.Value;
            settings.DisableRequireUniquePrefix();
        }
        settings.UseDirectory(folder);

        // Waiting on the thread pool keeps the callers synchronous, without blocking xUnit's own scheduler.
        Task.Run(() => Verify(text.ReplaceLineEndings("\n").TrimEnd() + "\n", settings).ToTask())
            .GetAwaiter()
            .GetResult();
    }
}
