namespace UnbiasedCso.Models.StateSpace;

internal static class BulkNormals
{
    /// <summary>Standard normals from the vectorised generator, which is several times as fast as one by one.</summary>
    public static Vec Normals(this RandomSource random, int count)
    {
        var normals = GC.AllocateUninitializedArray<double>(count);
        random.FillNormal(normals);
        return Vec.Own(normals);
    }
}
