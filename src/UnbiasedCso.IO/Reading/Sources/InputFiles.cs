namespace UnbiasedCso.IO;

/// <summary>Gets the bytes of files, folders and standard input, within the size limit.</summary>
internal static class InputFiles
{
    private static readonly string[] Extensions = [".csv", ".tsv", ".txt", ".xlsx", ".xls"];

    /// <summary>The paths with each folder replaced by its data files, in an order that no locale changes.</summary>
    public static IEnumerable<string> Expand(IEnumerable<string> paths) =>
        paths.SelectMany(path =>
        {
            if (!Directory.Exists(path))
                return [path];
            var files = Guarded(path, () => Directory.GetFiles(path))
                .Where(file =>
                    Extensions.Contains(Path.GetExtension(file), StringComparer.OrdinalIgnoreCase)
                    && Path.GetFileName(file)[0] is not ('.' or '~')
                )
                .Order(StringComparer.Ordinal)
                .ToArray();
            return files.Length > 0
                ? files
                : throw new InputFileException(
                    $"{path}: the folder has no file that ends in {string.Join(", ", Extensions)}."
                );
        });

    /// <summary>A file, or standard input for "-".</summary>
    public static (string Name, ArraySegment<byte> Bytes) Load(string path)
    {
        var name = path == "-" ? "stdin" : path;
        using var stream = Guarded(name, () =>
            path == "-"
                ? Console.OpenStandardInput()
                : new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite)
        );
        return (name, Load(name, stream));
    }

    public static ArraySegment<byte> Load(string name, Stream stream) => Guarded(name, () =>
        {
            var tooLarge = new InputFileException(
                Invariant($"{name}: it is past the limit of {ReadLimits.Bytes / 1e9} GB.")
            );
            var known = stream.CanSeek ? stream.Length : 0;
            using var copy = new MemoryStream(known <= ReadLimits.Bytes ? (int)known : throw tooLarge);
            var buffer = new byte[1 << 16];
            for (int read; (read = stream.Read(buffer)) > 0; )
                copy.Write(buffer, 0, copy.Length + read <= ReadLimits.Bytes ? read : throw tooLarge);
            return new ArraySegment<byte>(copy.GetBuffer(), 0, (int)copy.Length);
        });

    private static T Guarded<T>(string name, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputFileException(
                exception is FileNotFoundException or DirectoryNotFoundException or ArgumentException
                    ? $"{name}: no such file or folder."
                : Directory.Exists(name) ? $"{name}: it is a folder that cannot be read here; name a file."
                : $"{name}: it cannot be read. {exception.Message}"
            );
        }
    }
}
