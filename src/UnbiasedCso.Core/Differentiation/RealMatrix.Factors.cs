using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;

namespace UnbiasedCso.Core.Differentiation;

// Factorisations and solves. Each is recorded as one operation.
public readonly partial struct RealMatrix
{
    // Entries that mirror each other may differ by this share of their scale, which allows for rounding.
    private const double Asymmetry = 1e-8;

    /// <summary>
    /// The lower triangular L with L Lᵀ equal to this symmetric matrix. It is NaN unless the matrix is positive
    /// definite.
    /// </summary>
    public RealMatrix Cholesky()
    {
        RequireSymmetric();
        var (n, tape) = (Rows, Tape.Of(Entries.Tape, null));
        var a = Entries.Span;
        var factor = new double[n * n];
        for (var i = 0; i < n; i++)
        {
            for (var j = 0; j <= i; j++)
            {
                var rest =
                    a[i * n + j] - TensorPrimitives.Dot<double>(factor.AsSpan(i * n, j), factor.AsSpan(j * n, j));
                factor[i * n + j] = j < i ? rest / factor[j * n + j] : Math.Sqrt(rest);
            }
            if (factor[i * n + i] > 0)
                continue;

            // A pivot at the level of rounding says nothing about the true matrix, which may well be definite.
            var pivot = a[i * n + i] - TensorPrimitives.SumOfSquares<double>(factor.AsSpan(i * n, i));
            var isRounding = pivot > -Asymmetry * a[i * n + i];
            tape?.Report(
                isRounding
                    ? "A matrix is too near to singular for its Cholesky factor. Add a small number to its diagonal."
                    : "A matrix has no Cholesky factor, because it is not positive definite.",
                isRounding
            );
            Array.Fill(factor, double.NaN);
            break;
        }
        return new(RealVec.Recorded(tape, factor, new CholeskyFactor(Entries, factor, n)), n, n);
    }

    /// <summary>The x with L x equal to the vector, for this lower triangular L.</summary>
    public RealVec SolveLower(RealVec vector)
    {
        RequireSquare();
        var n = Rows;
        if (vector.Count != n)
            throw new ArgumentException(Invariant($"A matrix of {Shape} cannot solve for {vector.Count} entries."));
        var lower = Entries.Span;
        var solution = new double[n];
        for (var i = 0; i < n; i++)
        {
            foreach (var above in lower.Slice(i * n + i + 1, n - i - 1))
                if (Math.Abs(above) > 0)
                    throw new ArgumentException("A triangular solve needs a matrix with zeros in its other triangle.");
            var known = TensorPrimitives.Dot<double>(lower.Slice(i * n, i), solution.AsSpan(0, i));
            solution[i] = (vector.Span[i] - known) / lower[i * n + i];
        }
        return RealVec.Recorded(
            Tape.Of(Entries.Tape, vector.Tape),
            solution,
            new LowerSolve(Entries, vector, solution)
        );
    }

    /// <summary>The x with U x equal to the vector, for this upper triangular U.</summary>
    public RealVec SolveUpper(RealVec vector)
    {
        // With its rows and its columns in reverse order, an upper triangular matrix is a lower triangular one.
        static RealVec Reversed(RealVec entries) => entries.At([.. Enumerable.Range(0, entries.Count).Reverse()]);
        return Reversed(new RealMatrix(Reversed(Entries), Rows, Columns).SolveLower(Reversed(vector)));
    }

    /// <summary>The log of the absolute value of the determinant.</summary>
    public Real LogDeterminant()
    {
        RequireSquare();
        var tape = Tape.Of(Entries.Tape, null);
        var factors = Matrix<double>.Build.DenseOfRowMajor(Rows, Columns, Entries.Span.ToArray()).LU();
        var value = factors.U.Diagonal().Sum(pivot => Math.Log(Math.Abs(pivot)));

        // The gradient is the transpose of the inverse.
        return tape is null
            ? value
            : RealVec.Recorded(tape, value, new InnerProduct(Entries, Vec.Own(factors.Inverse().ToColumnMajorArray())));
    }

    /// <summary>Refuses a matrix of which a factorisation would read only one triangle.</summary>
    internal void RequireSymmetric()
    {
        RequireSquare();
        var n = Rows;
        var a = Entries.Span;
        for (var i = 0; i < n; i++)
        for (var j = 0; j < i; j++)
        {
            var (below, above) = (a[i * n + j], a[j * n + i]);
            if (
                below != above
                && Math.Abs(below - above)
                    > Asymmetry * Math.Max(Math.Abs(below), Math.Sqrt(Math.Abs(a[i * n + i] * a[j * n + j])))
            )
                throw new ArgumentException(
                    Invariant($"The matrix is not symmetric: entry ({i}, {j}) is {below}, but ({j}, {i}) is {above}.")
                );
        }
    }

    private void RequireSquare()
    {
        if (Rows != Columns)
            throw new ArgumentException($"The matrix must be square, but it is {Shape}.");
    }
}

/// <summary>The steps of the factorisation in reverse. Mirrored entries share their derivative evenly.</summary>
internal sealed class CholeskyFactor(RealVec matrix, double[] factor, int n) : VectorOperation
{
    public override void PullBack(ReadOnlySpan<double> result, Span<double> adjoints)
    {
        var ofMatrix = matrix.In(adjoints);
        var ofFactor = result.ToArray();
        for (var i = n - 1; i >= 0; i--)
        {
            for (var j = i; j >= 0; j--)
            {
                var ofRest = ofFactor[i * n + j] / (j < i ? factor[j * n + j] : 2 * factor[i * n + i]);
                if (j < i)
                    ofFactor[j * n + j] -= ofRest * factor[i * n + j];
                ofMatrix[i * n + j] += ofRest / 2;
                ofMatrix[j * n + i] += ofRest / 2;
                ofFactor.AsSpan(i * n, j).AddMultiple(factor.AsSpan(j * n, j), -ofRest);
                ofFactor.AsSpan(j * n, j).AddMultiple(factor.AsSpan(i * n, j), -ofRest);
            }
        }
    }
}

/// <summary>Forward substitution in reverse.</summary>
internal sealed class LowerSolve(RealVec lower, RealVec vector, double[] solution) : VectorOperation
{
    public override void PullBack(ReadOnlySpan<double> result, Span<double> adjoints)
    {
        var n = solution.Length;
        var ofLower = lower.In(adjoints);
        var ofVector = result.ToArray();
        for (var i = n - 1; i >= 0; i--)
        {
            ofVector[i] /= lower.Span[i * n + i];
            ofVector.AsSpan(0, i).AddMultiple(lower.Span.Slice(i * n, i), -ofVector[i]);
            if (!ofLower.IsEmpty)
                ofLower.Slice(i * n, i + 1).AddMultiple(solution.AsSpan(0, i + 1), -ofVector[i]);
        }
        vector.In(adjoints).AddMultiple(ofVector, 1);
    }
}
